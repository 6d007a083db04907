import { EventEmitter, once } from "node:events";
import { createServer } from "node:http2";
import { type Context, createEndpointHandler, service } from "@restatedev/restate-sdk";
import { connect, rpc } from "@restatedev/restate-sdk-clients";
import { versionOf } from "../paths.ts";
import { freePort } from "../services/program.ts";
import { startRestateServer } from "../services/restate-server.ts";
import { decide, execute, type Task } from "../work/agent.ts";
import type { Engine, Place } from "./engine.ts";

// The SDK is written for Node 22, and this is all that it misses on Node 20.
if (!("withResolvers" in Promise)) {
  Object.assign(Promise, {
    withResolvers(): object {
      let resolve: unknown;
      let reject: unknown;
      const promise = new Promise((...settlers) => {
        [resolve, reject] = settlers;
      });
      return { promise, resolve, reject };
    },
  });
}

/** Stands for the message that takes the awakeable's id to the approver. */
const approver = new EventEmitter().setMaxListeners(0);

const support = service({
  name: "support",
  handlers: {
    async run(ctx: Context, task: Task): Promise<string> {
      let result: string | undefined;
      for (;;) {
        const decision = await ctx.run("decide", () => decide(task, result));
        if ("text" in decision) return decision.text;
        if (decision.tool === "refund") {
          const approval = ctx.awakeable<boolean>();
          await ctx.run("ask", () => approver.emit(task.orderId, approval.id));
          if (!(await approval.promise)) return "Rejected";
        }
        result = await ctx.run(decision.tool, () => execute(decision));
      }
    },
  },
});

export async function start({ dir, isLoaded }: Place): Promise<Engine> {
  const port = await freePort();
  const endpoint = createServer(createEndpointHandler({ services: [support] }));
  await once(endpoint.listen(port, "127.0.0.1"), "listening");
  // Two partitions give the most threads a second on 2 cores, and one gives a single thread the least time.
  const server = await startRestateServer(dir, `http://127.0.0.1:${port}`, isLoaded ? 2 : 1);
  const ingress = connect({ url: server.ingressUrl });
  const client = ingress.serviceClient(support);
  return {
    version: `${versionOf("@restatedev/restate-server")} with SDK ${versionOf("@restatedev/restate-sdk")}`,
    async run(task: Task, approving: () => void): Promise<unknown> {
      const approve = async (): Promise<void> => {
        const [id] = await once(approver, task.orderId);
        approving();
        await ingress.resolveAwakeable(id, true);
      };
      // The key makes the start safe to retry, as it is in the other three.
      const options = rpc.opts<Task, string>({ idempotencyKey: task.orderId });
      const [, output] = await Promise.all([task.refund && approve(), client.run(task, options)]);
      return output;
    },
    storedBytes: server.journalBytes,
    async stop(): Promise<void> {
      await server.stop();
      endpoint.close();
    },
  };
}
