import type { ReactNode } from "react";

export function Tabs({
  label,
  tabs,
}: {
  label: string;
  tabs: { title: string; link: string; isCurrent: boolean }[];
}): ReactNode {
  return (
    <nav className="tabs" aria-label={label}>
      {tabs.map(({ title, link, isCurrent }) => (
        <a key={title} href={link} aria-current={isCurrent}>
          {title}
        </a>
      ))}
    </nav>
  );
}
