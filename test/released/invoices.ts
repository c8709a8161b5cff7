// A small system. Billing renames its route and its field in every version, and Portal stays at the first.
import { api, int, json, keyed, object, ref, str } from "../support/documents.js";

export const BILLING = {
  1: { path: "/bills", field: "sum" },
  2: { path: "/invoices", field: "total" },
  3: { path: "/statements", field: "amount" },
};

export type BillingVersion = keyof typeof BILLING;

function billingApi(version: BillingVersion, fields: object) {
  const Invoice = object({ [BILLING[version].field]: keyed(int, "sum"), ...fields });
  const operation = (id: string) => ({
    operationId: id,
    "x-key": id,
    parameters: [{ name: "id", in: "path", required: true, schema: str }],
    responses: { 200: { description: "As saved.", ...json(ref("Invoice")) } },
  });
  const item = { get: operation("Get"), put: { ...operation("Save"), requestBody: json(ref("Invoice")) } };
  return api({ [`${BILLING[version].path}/{id}`]: item }, { Invoice });
}

const memo = { memo: keyed(str, "m1") };
const signatureOf = (provides: object) => ({ keyshift: 1, service: "billing", provides });

/** From version 2 on it has a memo, which Portal does not know. */
export const billing = (version: BillingVersion) =>
  signatureOf(billingApi(version, { payer: str, ...(version > 1 && memo) }));

/** Drops a field that Portal uses. */
export const breakingBilling = signatureOf(billingApi(2, memo));

export const portal = { keyshift: 1, service: "portal", uses: { billing: { spec: billing(1).provides } } };
