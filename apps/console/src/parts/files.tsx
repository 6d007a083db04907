import { type FileRef, viewableTypes, visible } from "@holdpoint/core";
import type { ReactNode } from "react";
import { pathOf, urlOf, withQuery } from "../data/http.ts";

interface FilesProps {
  files: FileRef[] | undefined;
  /** The request that shows them, by which an approver may read them. */
  requestId?: string;
  /** How many of the latest are shown. The others are only linked. */
  previewed?: number;
}

export function Files({ files = [], requestId, previewed = 0 }: FilesProps): ReactNode {
  if (files.length === 0) return null;
  return (
    <div className="files">
      {files.map(({ id, name, mediaType, size }, index) => {
        const url = urlOf(withQuery(pathOf("files", id), { requestId }));
        const isShown = index >= files.length - previewed && viewableTypes.includes(mediaType);
        return (
          <figure key={id}>
            <figcaption>
              <a href={url} target="_blank" rel="noreferrer">
                {visible(name)}
              </a>{" "}
              <small>{size < 1e6 ? `${Math.ceil(size / 1e3)} KB` : `${(size / 1e6).toFixed(1)} MB`}</small>
            </figcaption>
            {isShown &&
              (mediaType === "application/pdf" ? (
                <iframe src={`${url}#navpanes=0`} title={visible(name)} loading="lazy" />
              ) : (
                <img src={url} alt={visible(name)} />
              ))}
          </figure>
        );
      })}
    </div>
  );
}
