/** Resolves on SIGINT or SIGTERM, or when the parent that started this process is gone. */
export function stopRequested(): Promise<void> {
  return new Promise((resolve) => {
    let interrupts = 0;
    process.on("SIGINT", () => {
      // npm passes the terminal's Ctrl-C on as well, so one press can arrive twice.
      if (++interrupts > 2) process.exit(130);
      resolve();
    });
    process.on("SIGTERM", () => resolve());
    process.on("SIGHUP", () => resolve());
    process.on("disconnect", () => resolve());
  });
}
