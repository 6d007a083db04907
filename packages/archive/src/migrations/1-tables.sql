-- The tables are Holdpoint's own, and may change in any release. Only the views at the end are for users.
-- Users' text is stored as JSON in `text` columns. JSON escapes NUL and lone surrogates, so every string survives.
-- Keys are compared byte by byte, as Redis does.

create table @.records (
  key text collate "C" primary key,
  family text collate "C" not null,
  tenant text collate "C" not null,
  entry text collate "C" not null,
  created_at timestamptz not null,
  updated_at timestamptz not null,
  indexes text not null,
  fields text not null,
  state text not null,
  -- Only a thread has these two.
  task text,
  words text[] collate "C"
);
create index on @.records (family);
create index on @.records (tenant, entry) where words is not null;
create index on @.records using gin (words) where words is not null;

create table @.logs (
  key text collate "C",
  first integer,
  count integer not null,
  lines text not null,
  primary key (key, first)
);

create table @.audit_entries (
  key text collate "C",
  id text collate "C",
  tenant text collate "C" not null,
  at timestamptz not null,
  indexes text not null,
  entry text not null,
  primary key (key, id)
);
create index on @.audit_entries using brin (at);

-- The members of Redis's sorted sets, so that a list is read in the same way from both.
create table @.listings (
  list text collate "C",
  member text collate "C",
  primary key (list, member)
);

create table @.files (
  key text collate "C" primary key,
  ref text not null
);

create table @.file_chunks (
  key text collate "C" references @.files on delete cascade,
  position integer,
  data bytea not null,
  primary key (key, position)
);
alter table @.file_chunks alter data set storage external;

create table @.file_holds (
  key text collate "C" references @.files on delete cascade,
  family text collate "C",
  held_at timestamptz not null default now(),
  primary key (key, family)
);
create index on @.file_holds (family);

-- Where Postgres has lz4, it takes much less time than the default.
do $$ begin
  execute 'alter table @.logs alter lines set compression lz4';
exception when feature_not_supported or syntax_error then null;
end $$;

-- `jsonb` refuses NUL and lone surrogates, so the views show U+FFFD for them. Escaped backslashes are put aside first.
create function @.readable(json_text text) returns jsonb language sql immutable parallel safe as $$
  select replace(
    regexp_replace(replace(json_text, E'\\\\', chr(1)), E'\\\\u(0000|d[89a-f][0-9a-f]{2})', '�', 'g'),
    chr(1), E'\\\\'
  )::jsonb
$$;

create view @.threads as
select nullif(r.tenant, '') as tenant, s.id, s.agent, s.phase as status, s.parent ->> 'threadId' as parent_id,
  s.requester, @.readable(r.task) #>> '{}' as task, s.output, s.error ->> 'code' as error_code,
  s.error ->> 'message' as error_message, s.metadata, s.steps,
  (s.usage ->> 'inputTokens')::numeric as input_tokens, (s.usage ->> 'outputTokens')::numeric as output_tokens,
  (s.usage ->> 'costUsd')::numeric as cost_usd, r.created_at, r.updated_at
from @.records r, jsonb_to_record(@.readable(r.state)) as s(
  id text, agent text, phase text, parent jsonb, requester text, output jsonb, error jsonb, metadata jsonb,
  steps integer, usage jsonb
)
where r.words is not null;

create view @.requests as
select nullif(r.tenant, '') as tenant, s.id, s."threadId" as thread_id, s.agent, s.kind, s.status, s.message,
  s.call ->> 'tool' as tool, s.call -> 'args' as args, s."originalArgs" as original_args,
  array(select jsonb_array_elements_text(s.verdict -> 'by')) as answered_by,
  r.created_at, r.updated_at as settled_at
from @.records r, jsonb_to_record(@.readable(r.state)) as s(
  id text, "threadId" text, agent text, kind text, status text, message text, call jsonb, "originalArgs" jsonb,
  verdict jsonb
)
where r.words is null;

create view @.audit as
select nullif(a.tenant, '') as tenant, a.at, e.outcome, e.by as actor, e.via, e.tool, e.args, e.detail, e.agent,
  e."threadId" as thread_id, e."callId" as call_id, e."requestId" as request_id
from @.audit_entries a, jsonb_to_record(@.readable(a.entry)) as e(
  outcome text, by text, via text, tool text, args jsonb, detail text, agent text, "threadId" text, "callId" text,
  "requestId" text
);
