import type { Me } from "@holdpoint/core";
import type { ReactNode } from "react";
import { AuditPage } from "./admin/audit-page.tsx";
import { HumansPage } from "./admin/humans-page.tsx";
import { KeysPage } from "./admin/keys-page.tsx";
import { ToolsPage } from "./admin/tools-page.tsx";
import type { Route } from "./data/route.ts";
import { FleetPage } from "./fleet/fleet-page.tsx";
import { SchedulesPage } from "./fleet/schedules-page.tsx";
import { InboxPage } from "./inbox/inbox-page.tsx";
import type { IconName } from "./parts/icon.tsx";
import { ThreadsPage } from "./threads/threads-page.tsx";

interface PageEntry {
  /** The page's name in the address, which is also the name of its icon. */
  name: IconName;
  title: string;
  /** The roles that see the page, besides `admin`. This only hides pages: the server enforces the permissions. */
  roles: Me["role"][];
  View(props: { me: Me; route: Route }): ReactNode;
}

const pages: PageEntry[] = [
  { name: "requests", title: "Inbox", roles: ["approver", "producer"], View: InboxPage },
  { name: "threads", title: "Threads", roles: ["producer"], View: ThreadsPage },
  { name: "fleet", title: "Fleet", roles: [], View: FleetPage },
  { name: "schedules", title: "Schedules", roles: ["producer"], View: SchedulesPage },
  { name: "audit", title: "Audit", roles: [], View: AuditPage },
  { name: "humans", title: "Humans", roles: [], View: HumansPage },
  { name: "keys", title: "Keys", roles: [], View: KeysPage },
  { name: "tools", title: "Tools", roles: [], View: ToolsPage },
];

export function pagesFor({ role }: Me): PageEntry[] {
  return pages.filter(({ roles }) => role === "admin" || roles.includes(role));
}
