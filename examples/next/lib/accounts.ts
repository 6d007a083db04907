export interface Account {
  id: string;
  name: string;
  tenant: string;
  isStaff: boolean;
}

/** Made-up accounts, which stand in for your application's own users. */
export const accounts: Account[] = [
  { id: "acme-customer", name: "Acme's customer", tenant: "acme", isStaff: false },
  { id: "acme-staff", name: "Acme's staff", tenant: "acme", isStaff: true },
  { id: "globex-customer", name: "Globex's customer", tenant: "globex", isStaff: false },
  { id: "globex-staff", name: "Globex's staff", tenant: "globex", isStaff: true },
];
