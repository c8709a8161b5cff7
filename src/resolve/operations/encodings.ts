// How a body is written beyond its schema: the root of an XML document, and a form's `encoding`.
import { areFullyRead, type ExpandedMedia } from "../../contract/expand.js";
import type { XmlNode } from "../../contract/extras.js";
import { baseMediaType, covers, isXml } from "../../contract/media.js";
import { keyOf } from "../../contract/model.js";
import { jsonText } from "../../contract/source/values.js";
import type { ContractSide } from "../side.js";
import type { Body } from "./bodies.js";
import type { OperationPair } from "./operation-pair.js";

type Located = [side: ContractSide, media: ExpandedMedia];

/** The root element is named after its schema, unless `xml` names it. An inline schema's name has a dot. */
function rootNameOf([side, { xml, schema }]: Located): string | undefined {
  const { name } = side.get(schema);
  return xml?.[0]?.name ?? (name?.includes(".") ? undefined : name);
}

function changesRoot(written: Located, read: Located, { next }: Body): boolean {
  const rest = ([, { xml = [] }]: Located): string => {
    const [{ name: _, ...root } = {} as XmlNode, ...items] = xml;
    return jsonText([root, ...items]);
  };
  const explicit = [written, read].filter(([, { xml }]) => xml?.[0]?.name !== undefined);
  const [from, to] = [rootNameOf(written), rootNameOf(read)];
  // Generators list XML beside JSON for bodies that are only ever JSON, and there a schema's name is private.
  const isMeant = next.every(({ type }) => isXml(type)) && from !== undefined && to !== undefined;
  return rest(written) !== rest(read) || ((explicit.length > 0 || isMeant) && from !== to);
}

function usesField([side, { schema }]: Located, key: string): boolean {
  return side
    .branches(schema)
    .some(
      ([, branch]) =>
        branch.kind === "object" && branch.fields.some((field) => keyOf(field) === key && !field.unused),
    );
}

function notePartEncodings(call: OperationPair, { title, at }: Body, written: Located, read: Located): void {
  const fields = new Set(
    [written, read].flatMap(([, { encodings = [] }]) => encodings.map(({ field }) => field)),
  );
  for (const field of fields) {
    // A field that only one side has is reported as added or removed, however it is encoded.
    if (field !== undefined && !(usesField(written, field) && usesField(read, field))) continue;
    const [from, to] = [written, read].map(([side, { encodings }]) => {
      const found = encodings?.find((encoding) => encoding.field === field);
      const classes = found?.schemas.map((id) => side.equivalenceClass(id));
      return { ...found, rest: found?.rest === undefined ? "" : jsonText([found.rest, classes]) };
    });
    const implied = from?.implied ?? to?.implied ?? "";
    const sent = from?.types ?? [implied];
    const taken = to?.types ?? [implied === "application/octet-stream" ? "*/*" : implied];
    const fits = sent.every((type) =>
      taken.some((range) => range === type || covers(range, baseMediaType(type))),
    );
    const subject = `${title} changed the encoding of ${field ?? "its parts"}`;
    if (!fits || from?.rest !== to?.rest) call.noteShared("encoding-changed", subject, { at });
    else if (`${from?.types}` !== `${to?.types}`)
      call.noteShared("constraint-met", `${subject}, and what is sent still fits`, { at });
  }
}

export function noteEncodings(
  call: OperationPair,
  body: Body,
  sent: ExpandedMedia,
  taken: ExpandedMedia,
): void {
  const { consumer, producer } = call.walk;
  if (!areFullyRead(consumer.contract, producer.contract) || sent.type !== taken.type) return;
  const [writer, reader] = body.role === "request" ? [consumer, producer] : [producer, consumer];
  const [written, read]: [Located, Located] = [
    [writer, sent],
    [reader, taken],
  ];
  if (isXml(sent.type) && changesRoot(written, read, body))
    call.noteShared("encoding-changed", `${body.title} changed its root in XML`, { at: body.at });
  notePartEncodings(call, body, written, read);
}
