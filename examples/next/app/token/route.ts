import { signedIn, tokenFor } from "@/lib/session";

export async function POST(): Promise<Response> {
  return new Response(await tokenFor(await signedIn()));
}
