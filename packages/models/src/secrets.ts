/** Anything shorter is a setting or a placeholder, and hiding it would garble messages. */
const shortestSecret = 4;

/** The values of those headers, query fields or variables whose names say that they are secret. */
export function credentialsIn(fields: Record<string, string> = {}): string[] {
  return Object.entries(fields)
    .filter(([name]) => /auth|key|token|secret|cookie|password/i.test(name))
    .map(([, value]) => value.trim().replace(/^(Bearer|Basic) /i, ""))
    .filter((value) => value.length >= shortestSecret);
}

/** The longest secret is replaced first. Otherwise a secret that contains a shorter one would stay partly visible. */
export function redacted(text: string, secrets: readonly string[]): string {
  return secrets
    .toSorted((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, "[redacted]"), text);
}
