import { getHoldpoint } from "@/lib/holdpoint";

async function handle(request: Request): Promise<Response> {
  return (await getHoldpoint()).fetch(request);
}

export { handle as DELETE, handle as GET, handle as OPTIONS, handle as POST };
