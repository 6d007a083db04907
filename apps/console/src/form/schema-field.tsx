import { isJsonObject, type Json, type JsonObject, messageOf, visible } from "@holdpoint/core";
import { type ChangeEvent, type ReactNode, useState } from "react";
import { Field } from "../parts/field.tsx";
import { Locked, Value } from "../parts/value.tsx";
import { type Shape, shapeOf } from "./shape.ts";

interface SchemaFieldProps {
  label: string;
  schema: JsonObject;
  value: Json | undefined;
  required: boolean;
  /** The field is inside an optional object that is currently left out, so it may be blank even if it is required. */
  parentOmitted?: boolean;
  nested?: boolean;
  /** The fields of an object that may be changed. By default all of them may be. */
  editable?: string[];
  onChange(value: Json | undefined): void;
}

/** A form for a JSON Schema. Untouched fields keep their exact values. The server does the final validation. */
export function SchemaField(props: SchemaFieldProps): ReactNode {
  const { label, schema, value, required, parentOmitted, nested, editable, onChange } = props;
  const [shape] = useState(() => shapeOf(schema, value));
  if (shape.type !== "object") return <Control {...props} shape={shape} />;

  const object = isJsonObject(value) ? value : {};
  const fields = shape.fields.map((field) =>
    editable && !editable.includes(field.name) ? (
      <LockedField
        key={field.name}
        name={field.name}
        value={Object.hasOwn(object, field.name) ? object[field.name] : undefined}
      />
    ) : (
      <SchemaField
        key={field.name}
        label={visible(field.name)}
        schema={field.schema}
        required={field.required}
        parentOmitted={parentOmitted || (!required && value === undefined)}
        value={Object.hasOwn(object, field.name) ? object[field.name] : undefined}
        nested
        onChange={(inner) => {
          const kept = Object.entries({ ...object, [field.name]: inner }).flatMap(([name, one]) =>
            one === undefined ? [] : [[name, one] as const],
          );
          onChange(kept.length > 0 || required ? Object.fromEntries(kept) : undefined);
        }}
      />
    ),
  );
  if (!nested) return fields;
  return (
    <fieldset className="stack">
      <legend>{label}</legend>
      {fields}
    </fieldset>
  );
}

function LockedField({ name, value }: { name: string; value: Json | undefined }): ReactNode {
  return (
    <div className="field">
      <span>
        {visible(name)}
        <Locked />
      </span>
      <div className="fixed">
        {value === undefined ? <span className="soft">Not given</span> : <Value value={value} />}
      </div>
    </div>
  );
}

function Control({
  label,
  shape,
  value,
  required,
  parentOmitted,
  onChange,
}: SchemaFieldProps & { shape: Shape }): ReactNode {
  const [first] = useState(value);
  const blank = first === undefined || (first === null && shape.type !== "json");
  const initial = blank ? "" : shape.type === "text" ? String(first) : JSON.stringify(first, null, 2);
  const mayBeBlank = !required || shape.nullable || shape.fallback !== undefined;

  function read({ target }: ChangeEvent<HTMLInputElement | HTMLTextAreaElement | HTMLSelectElement>): void {
    const text = target.value;
    target.setCustomValidity("");
    try {
      if (text === initial) onChange(first);
      else if (text === "") onChange(required && shape.nullable ? null : undefined);
      else onChange(shape.type === "text" ? text : shape.type === "number" ? Number(text) : JSON.parse(text));
    } catch (error) {
      target.setCustomValidity(`This is not JSON: ${messageOf(error)}`);
    }
  }

  const common = {
    defaultValue: initial,
    required: !mayBeBlank && !parentOmitted && first !== "",
    onChange: read,
    "data-focus": true,
  };
  const written = (typeof value === "string" ? value : JSON.stringify(value ?? null)).replaceAll(
    "\r\n",
    "\n",
  );
  const placeholder = shape.fallback === undefined ? undefined : JSON.stringify(shape.fallback);
  const hint = [shape.hint, shape.type === "json" && "JSON", mayBeBlank && "optional"]
    .filter(Boolean)
    .join(" · ");
  return (
    <Field label={label} hint={hint}>
      {shape.type === "choice" ? (
        <select {...common}>
          <option value="" />
          {shape.choices.map((choice) => (
            <option key={JSON.stringify(choice)} value={JSON.stringify(choice, null, 2)}>
              {visible(typeof choice === "string" ? choice : JSON.stringify(choice))}
            </option>
          ))}
        </select>
      ) : shape.type === "number" ? (
        <input
          {...common}
          placeholder={placeholder}
          type="number"
          step={shape.whole ? 1 : "any"}
          min={shape.min}
          max={shape.max}
        />
      ) : (
        <textarea
          {...common}
          placeholder={placeholder}
          rows={1}
          className={shape.type === "json" ? "mono" : undefined}
        />
      )}
      {written !== visible(written) && (
        <small className="urgent text">It has hidden characters: {visible(written)}</small>
      )}
    </Field>
  );
}
