import { type Me, messageOf, type Page, type RequestView } from "@holdpoint/core";
import { Component, type ReactNode, useEffect, useState } from "react";
import { useAtom } from "./data/atom.ts";
import { useChangeStream } from "./data/changes.ts";
import { isReachable, urlOf } from "./data/http.ts";
import { go, linkTo, route } from "./data/route.ts";
import { useResource } from "./data/use-resource.ts";
import { useShortcut } from "./data/use-shortcut.ts";
import { pagesFor } from "./pages.ts";
import { Button } from "./parts/button.tsx";
import { Icon, type IconName } from "./parts/icon.tsx";
import { Empty, Problem } from "./parts/states.tsx";
import { Toast } from "./parts/toast.tsx";
import { Preferences } from "./preferences.tsx";
import { TenantChoice } from "./tenant-choice.tsx";

export function Brand(): ReactNode {
  return (
    <span className="brand">
      <img src={urlOf("icon.svg")} alt="" width={22} height={22} />
      Holdpoint
    </span>
  );
}

export function Shell({ me }: { me: Me }): ReactNode {
  const here = useAtom(route);
  const [showsPreferences, showPreferences] = useState(false);
  const pending = useResource<Page<RequestView>>("v1/requests?status=pending&limit=50", "requests").data;
  const waiting = pending?.data.length ? `${pending.data.length}${pending.next ? "+" : ""}` : undefined;
  const pages = pagesFor(me);
  const page = pages.find(({ name }) => name === here.page);
  // biome-ignore lint/correctness/useExhaustiveDependencies: every new page or record starts at the top.
  useEffect(() => void scrollTo(0, 0), [here.page, here.id]);
  useChangeStream();
  useShortcut("?", () => showPreferences(true));

  return (
    <div className="shell">
      <title>{`${waiting ? `(${waiting}) ` : ""}${page?.title ?? "Not found"} · Holdpoint`}</title>
      <header className="side">
        <Brand />
        <TenantChoice me={me} />
        <nav aria-label="Pages">
          {pages.map(({ name, title }, index) => (
            <PageLink key={name} name={name} shortcut={String(index + 1)} current={name === here.page}>
              {title}
              {name === "requests" && waiting && <span className="count">{waiting}</span>}
            </PageLink>
          ))}
        </nav>
        <Button look="quiet" onPress={() => showPreferences(true)}>
          <Icon name="settings" />
          <span className="clip">{me.name ?? me.humanId ?? me.role}</span>
          <span className="unseen">: preferences and sign-out</span>
        </Button>
      </header>
      <main>
        {!useAtom(isReachable) && (
          <p className="banner" role="alert">
            Reconnecting to the server. What you see may be out of date.
          </p>
        )}
        <ErrorBoundary key={`${here.page} ${here.query.tenant}`}>
          {page ? (
            <page.View me={me} route={here} />
          ) : (
            <Empty icon="close" title="There is no such page for your key">
              <a href={linkTo("requests")}>Go to the inbox</a>
            </Empty>
          )}
        </ErrorBoundary>
        <Toast />
      </main>
      {showsPreferences && <Preferences me={me} onClose={() => showPreferences(false)} />}
    </div>
  );
}

function PageLink(props: {
  name: IconName;
  shortcut: string;
  current: boolean;
  children: ReactNode;
}): ReactNode {
  useShortcut(props.shortcut, () => go(linkTo(props.name)));
  return (
    <a href={linkTo(props.name)} aria-current={props.current ? "page" : undefined}>
      <Icon name={props.name} />
      {props.children}
    </a>
  );
}

/** Shows an error in place of a page that fails to render, so that the navigation keeps working. */
class ErrorBoundary extends Component<{ children: ReactNode }, { problem?: string }> {
  override state: { problem?: string } = {};

  static getDerivedStateFromError(error: unknown): { problem: string } {
    return { problem: `This page could not be drawn (${messageOf(error)}). Reload it.` };
  }

  override render(): ReactNode {
    return this.state.problem ? <Problem message={this.state.problem} /> : this.props.children;
  }
}
