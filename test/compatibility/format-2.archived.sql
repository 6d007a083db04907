--
-- PostgreSQL database dump
--


-- Dumped from database version 15.18 (Debian 15.18-0+deb12u1)
-- Dumped by pg_dump version 15.18 (Debian 15.18-0+deb12u1)

SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;

--
-- Name: holdpoint; Type: SCHEMA; Schema: -; Owner: -
--

CREATE SCHEMA holdpoint;


--
-- Name: readable(text); Type: FUNCTION; Schema: holdpoint; Owner: -
--

CREATE FUNCTION holdpoint.readable(json_text text) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    AS $$
  select replace(
    regexp_replace(replace(json_text, E'\\\\', chr(1)), E'\\\\u(0000|d[89a-f][0-9a-f]{2})', '�', 'g'),
    chr(1), E'\\\\'
  )::jsonb
$$;


SET default_tablespace = '';

SET default_table_access_method = heap;

--
-- Name: about; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.about (
    id text NOT NULL,
    version integer NOT NULL
);


--
-- Name: audit_entries; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.audit_entries (
    key text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C",
    tenant text NOT NULL COLLATE pg_catalog."C",
    at timestamp with time zone NOT NULL,
    indexes text NOT NULL,
    entry text NOT NULL
);


--
-- Name: audit; Type: VIEW; Schema: holdpoint; Owner: -
--

CREATE VIEW holdpoint.audit AS
 SELECT NULLIF(a.tenant, ''::text) AS tenant,
    a.at,
    e.outcome,
    e.by AS actor,
    e.via,
    e.tool,
    e.args,
    e.detail,
    e.agent,
    e."threadId" AS thread_id,
    e."callId" AS call_id,
    e."requestId" AS request_id
   FROM holdpoint.audit_entries a,
    LATERAL jsonb_to_record(holdpoint.readable(a.entry)) e(outcome text, by text, via text, tool text, args jsonb, detail text, agent text, "threadId" text, "callId" text, "requestId" text);


--
-- Name: file_chunks; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.file_chunks (
    key text NOT NULL COLLATE pg_catalog."C",
    "position" integer NOT NULL,
    data bytea NOT NULL
);
ALTER TABLE ONLY holdpoint.file_chunks ALTER COLUMN data SET STORAGE EXTERNAL;


--
-- Name: file_holds; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.file_holds (
    key text NOT NULL COLLATE pg_catalog."C",
    family text NOT NULL COLLATE pg_catalog."C",
    held_at timestamp with time zone DEFAULT now() NOT NULL
);


--
-- Name: files; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.files (
    key text NOT NULL COLLATE pg_catalog."C",
    ref text NOT NULL
);


--
-- Name: listings; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.listings (
    list text NOT NULL COLLATE pg_catalog."C",
    member text NOT NULL COLLATE pg_catalog."C"
);


--
-- Name: logs; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.logs (
    key text NOT NULL COLLATE pg_catalog."C",
    first integer NOT NULL,
    count integer NOT NULL,
    lines text NOT NULL
);
ALTER TABLE ONLY holdpoint.logs ALTER COLUMN lines SET COMPRESSION lz4;


--
-- Name: records; Type: TABLE; Schema: holdpoint; Owner: -
--

CREATE TABLE holdpoint.records (
    key text NOT NULL COLLATE pg_catalog."C",
    family text NOT NULL COLLATE pg_catalog."C",
    tenant text NOT NULL COLLATE pg_catalog."C",
    entry text NOT NULL COLLATE pg_catalog."C",
    created_at timestamp with time zone NOT NULL,
    updated_at timestamp with time zone NOT NULL,
    indexes text NOT NULL,
    fields text NOT NULL,
    state text NOT NULL,
    task text,
    words text[] COLLATE pg_catalog."C"
);


--
-- Name: requests; Type: VIEW; Schema: holdpoint; Owner: -
--

CREATE VIEW holdpoint.requests AS
 SELECT NULLIF(r.tenant, ''::text) AS tenant,
    s.id,
    s."threadId" AS thread_id,
    s.agent,
    s.kind,
    s.status,
    s.message,
    (s.call ->> 'tool'::text) AS tool,
    (s.call -> 'args'::text) AS args,
    s."originalArgs" AS original_args,
    ARRAY( SELECT jsonb_array_elements_text((s.verdict -> 'by'::text)) AS jsonb_array_elements_text) AS answered_by,
    r.created_at,
    r.updated_at AS settled_at
   FROM holdpoint.records r,
    LATERAL jsonb_to_record(holdpoint.readable(r.state)) s(id text, "threadId" text, agent text, kind text, status text, message text, call jsonb, "originalArgs" jsonb, verdict jsonb)
  WHERE (r.words IS NULL);


--
-- Name: threads; Type: VIEW; Schema: holdpoint; Owner: -
--

CREATE VIEW holdpoint.threads AS
 SELECT NULLIF(r.tenant, ''::text) AS tenant,
    s.id,
    s.agent,
    s.phase AS status,
    (s.parent ->> 'threadId'::text) AS parent_id,
    s.requester,
    (holdpoint.readable(r.task) #>> '{}'::text[]) AS task,
    s.output,
    (s.error ->> 'code'::text) AS error_code,
    (s.error ->> 'message'::text) AS error_message,
    s.metadata,
    s.steps,
    ((s.usage ->> 'inputTokens'::text))::numeric AS input_tokens,
    ((s.usage ->> 'outputTokens'::text))::numeric AS output_tokens,
    ((s.usage ->> 'costUsd'::text))::numeric AS cost_usd,
    r.created_at,
    r.updated_at
   FROM holdpoint.records r,
    LATERAL jsonb_to_record(holdpoint.readable(r.state)) s(id text, agent text, phase text, parent jsonb, requester text, output jsonb, error jsonb, metadata jsonb, steps integer, usage jsonb)
  WHERE (r.words IS NOT NULL);


--
-- Data for Name: about; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.about VALUES ('9zv6zjd53srp893ca9zk', 1);


--
-- Data for Name: audit_entries; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.audit_entries VALUES ('thread:completed', '0my1q8x4d.zybz0001', '', '2026-12-24 15:39:21.901+00', 'audit:ran:all audit:ran:tool:remember', '{"at":1798126761901,"outcome":"ran","agent":"clerk","threadId":"completed","callId":"call_x8t0dq6cng0ypfv3q2me","tool":"remember","args":{"text":"Teapots get vouchers"}}');
INSERT INTO holdpoint.audit_entries VALUES ('request:req_845dee5mk3g1h9cafbpr', '0my1q8x8k.mr6b0002', '', '2026-12-24 15:39:22.052+00', 'audit:withdrawn:all audit:withdrawn:tool:pay', '{"at":1798126762052,"agent":"clerk","threadId":"cancelled","callId":"call_8vjtn6p28mgketebkwa4","requestId":"req_845dee5mk3g1h9cafbpr","tool":"pay","args":{"cents":300},"outcome":"withdrawn"}');
INSERT INTO holdpoint.audit_entries VALUES ('request:req_845dee5mk3g1h9cafbpr', '0my1q8x7j.zybz0002', '', '2026-12-24 15:39:22.015+00', 'audit:asked:all audit:asked:tool:pay', '{"at":1798126762015,"agent":"clerk","threadId":"cancelled","callId":"call_8vjtn6p28mgketebkwa4","requestId":"req_845dee5mk3g1h9cafbpr","tool":"pay","args":{"cents":300},"outcome":"asked","detail":"approval"}');
INSERT INTO holdpoint.audit_entries VALUES ('thread:doubt', '0my1q8xdi.zybz0006', '', '2026-12-24 15:39:22.23+00', 'audit:ran:all audit:ran:tool:pay', '{"at":1798126762230,"outcome":"ran","agent":"clerk","threadId":"doubt","callId":"call_x6pddtndygkqeazdjmcg","tool":"pay","args":{"cents":1}}');
INSERT INTO holdpoint.audit_entries VALUES ('thread:parent', '0my1q8xeh.zybz0008', '', '2026-12-24 15:39:22.265+00', 'audit:ran:all audit:ran:tool:clerk', '{"at":1798126762265,"outcome":"ran","agent":"boss","threadId":"parent","callId":"call_2rzh4q5p44ttyy3z502y","tool":"clerk","args":{"input":"{\"tool\":\"pay\",\"args\":{\"cents\":600}}"}}');
INSERT INTO holdpoint.audit_entries VALUES ('thread:workflow', '0my1q8xga.zybz000a', '', '2026-12-24 15:39:22.33+00', 'audit:ran:all audit:ran:tool:pay', '{"at":1798126762330,"outcome":"ran","agent":"flow","threadId":"workflow","callId":"call_mwfj7846w1tfrybkgyqn","tool":"pay","args":{"cents":50}}');
INSERT INTO holdpoint.audit_entries VALUES ('t/acme/thread:ended', '0my1q8xm8.zybz000d', 'acme', '2026-12-24 15:39:22.544+00', 'audit:ran:all audit:ran:tool:step.waitFor', '{"at":1798126762544,"outcome":"ran","agent":"trip","threadId":"ended","callId":"call_edfx8sxgqn8wmb67e1sj","tool":"step.waitFor","args":{"signal":"paid"}}');
INSERT INTO holdpoint.audit_entries VALUES ('t/acme/thread:ended', '0my1q8xlw.zybz000c', 'acme', '2026-12-24 15:39:22.532+00', 'audit:ran:all audit:ran:tool:book', '{"at":1798126762532,"outcome":"ran","agent":"trip","threadId":"ended","callId":"call_8bcf2x03vfyvsgst5929","tool":"book","args":{"seat":"1A","cents":10}}');
INSERT INTO holdpoint.audit_entries VALUES ('t/acme/thread:signal', '0my1q8xno.zybz000e', 'acme', '2026-12-24 15:39:22.596+00', 'audit:ran:all audit:ran:tool:book', '{"at":1798126762596,"outcome":"ran","agent":"trip","threadId":"signal","callId":"call_2dh8b0wvdgnqmnbkm8pg","tool":"book","args":{"seat":"2A","cents":20}}');
INSERT INTO holdpoint.audit_entries VALUES ('t/acme/thread:signal', '0my1q8xnu.zybz000f', 'acme', '2026-12-24 15:39:22.602+00', 'audit:ran:all audit:ran:tool:step.waitFor', '{"at":1798126762602,"outcome":"ran","agent":"trip","threadId":"signal","callId":"call_b0fqx36gz9df7nmnr3vm","tool":"step.waitFor","args":{"signal":"paid"}}');
INSERT INTO holdpoint.audit_entries VALUES ('t/acme/thread:undo', '0my1q8xp3.zybz000h', 'acme', '2026-12-24 15:39:22.647+00', 'audit:ran:all audit:ran:tool:step.waitFor', '{"at":1798126762647,"outcome":"ran","agent":"trip","threadId":"undo","callId":"call_xjbcavvt73he0nyrwx31","tool":"step.waitFor","args":{"signal":"paid"}}');
INSERT INTO holdpoint.audit_entries VALUES ('t/acme/thread:undo', '0my1q8xox.zybz000g', 'acme', '2026-12-24 15:39:22.641+00', 'audit:ran:all audit:ran:tool:book', '{"at":1798126762641,"outcome":"ran","agent":"trip","threadId":"undo","callId":"call_sq0226742xwvgt4m5awy","tool":"book","args":{"seat":"3A","cents":40}}');
INSERT INTO holdpoint.audit_entries VALUES ('thread:sleeping', '0my1q8xsz.zybz000k', '', '2026-12-24 15:39:22.787+00', 'audit:ran:all audit:ran:tool:sleep', '{"at":1798126762787,"outcome":"ran","agent":"clerk","threadId":"sleeping","callId":"call_d43ecrgw3rr1zgchhhyy","tool":"sleep","args":{"duration":"10s"}}');


--
-- Data for Name: file_chunks; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.file_chunks VALUES ('t/acme/file_gk33cs2fmg1e0a2s0g5f0kr903', 0, '\x41207469636b65742000');


--
-- Data for Name: file_holds; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.file_holds VALUES ('t/acme/file_gk33cs2fmg1e0a2s0g5f0kr903', 't/acme/thread:ended', '2026-12-24 15:39:23.9105+00');


--
-- Data for Name: files; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.files VALUES ('t/acme/file_gk33cs2fmg1e0a2s0g5f0kr903', '{"id":"file_gk33cs2fmg1e0a2s0g5f0kr903","name":"ticket.txt","mediaType":"text/plain","uploader":"admin","size":10}');


--
-- Data for Name: listings; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.listings VALUES ('threads:completed:clerk', '0my1q8wva.thr_9fef39ab23692d4891a2ecac');
INSERT INTO holdpoint.listings VALUES ('requester:bo', '0my1q8wva.thr_9fef39ab23692d4891a2ecac');
INSERT INTO holdpoint.listings VALUES ('metadata:channel=pager', '0my1q8wva.thr_9fef39ab23692d4891a2ecac');
INSERT INTO holdpoint.listings VALUES ('threads:completed:clerk', '0my1q8x31.completed');
INSERT INTO holdpoint.listings VALUES ('metadata:fixture=2', '0my1q8x31.completed');
INSERT INTO holdpoint.listings VALUES ('threads:failed:clerk', '0my1q8x5z.failed');
INSERT INTO holdpoint.listings VALUES ('metadata:fixture=2', '0my1q8x5z.failed');
INSERT INTO holdpoint.listings VALUES ('threads:cancelled:clerk', '0my1q8x70.cancelled');
INSERT INTO holdpoint.listings VALUES ('metadata:fixture=2', '0my1q8x70.cancelled');
INSERT INTO holdpoint.listings VALUES ('requests:withdrawn:named', '0my1q8x7j.req_845dee5mk3g1h9cafbpr');
INSERT INTO holdpoint.listings VALUES ('requests:withdrawn:thread:cancelled', '0my1q8x7j.req_845dee5mk3g1h9cafbpr');
INSERT INTO holdpoint.listings VALUES ('requests:withdrawn:for:group:finance', '0my1q8x7j.req_845dee5mk3g1h9cafbpr');
INSERT INTO holdpoint.listings VALUES ('audit:ran:all', '0my1q8x4d.zybz0001 thread:completed');
INSERT INTO holdpoint.listings VALUES ('audit:ran:tool:remember', '0my1q8x4d.zybz0001 thread:completed');
INSERT INTO holdpoint.listings VALUES ('audit:withdrawn:all', '0my1q8x8k.mr6b0002 request:req_845dee5mk3g1h9cafbpr');
INSERT INTO holdpoint.listings VALUES ('audit:withdrawn:tool:pay', '0my1q8x8k.mr6b0002 request:req_845dee5mk3g1h9cafbpr');
INSERT INTO holdpoint.listings VALUES ('audit:asked:all', '0my1q8x7j.zybz0002 request:req_845dee5mk3g1h9cafbpr');
INSERT INTO holdpoint.listings VALUES ('audit:asked:tool:pay', '0my1q8x7j.zybz0002 request:req_845dee5mk3g1h9cafbpr');
INSERT INTO holdpoint.listings VALUES ('audit:ran:all', '0my1q8xdi.zybz0006 thread:doubt');
INSERT INTO holdpoint.listings VALUES ('audit:ran:tool:pay', '0my1q8xdi.zybz0006 thread:doubt');
INSERT INTO holdpoint.listings VALUES ('audit:ran:all', '0my1q8xeh.zybz0008 thread:parent');
INSERT INTO holdpoint.listings VALUES ('audit:ran:tool:clerk', '0my1q8xeh.zybz0008 thread:parent');
INSERT INTO holdpoint.listings VALUES ('audit:ran:all', '0my1q8xga.zybz000a thread:workflow');
INSERT INTO holdpoint.listings VALUES ('audit:ran:tool:pay', '0my1q8xga.zybz000a thread:workflow');
INSERT INTO holdpoint.listings VALUES ('t/acme/threads:completed:trip', '0my1q8xkv.ended');
INSERT INTO holdpoint.listings VALUES ('tenants:threads:completed:trip', '0my1q8xkv.ended acme');
INSERT INTO holdpoint.listings VALUES ('t/acme/threads:completed:clerk', '0my1q8xrp.user');
INSERT INTO holdpoint.listings VALUES ('tenants:threads:completed:clerk', '0my1q8xrp.user acme');
INSERT INTO holdpoint.listings VALUES ('t/acme/requester:uma', '0my1q8xrp.user');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:all', '0my1q8xm8.zybz000d thread:ended');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:tool:step.waitFor', '0my1q8xm8.zybz000d thread:ended');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:all', '0my1q8xlw.zybz000c thread:ended');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:tool:book', '0my1q8xlw.zybz000c thread:ended');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:all', '0my1q8xno.zybz000e thread:signal');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:tool:book', '0my1q8xno.zybz000e thread:signal');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:all', '0my1q8xnu.zybz000f thread:signal');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:tool:step.waitFor', '0my1q8xnu.zybz000f thread:signal');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:all', '0my1q8xp3.zybz000h thread:undo');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:tool:step.waitFor', '0my1q8xp3.zybz000h thread:undo');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:all', '0my1q8xox.zybz000g thread:undo');
INSERT INTO holdpoint.listings VALUES ('t/acme/audit:ran:tool:book', '0my1q8xox.zybz000g thread:undo');
INSERT INTO holdpoint.listings VALUES ('audit:ran:all', '0my1q8xsz.zybz000k thread:sleeping');
INSERT INTO holdpoint.listings VALUES ('audit:ran:tool:sleep', '0my1q8xsz.zybz000k thread:sleeping');


--
-- Data for Name: logs; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.logs VALUES ('thread:thr_9fef39ab23692d4891a2ecac', 0, 3, '{cs,$1798126761574,`v9fef39ab23692d4891a2ecac", "clerk",:"paged",A{,"pager"},Im,"requester":"bo","replyTo":[{"address":"7",,"pager"}]}
{cq,$1798126761794,]1,B"obedient",_"paged",@1,+[],55,J"a448c658b2c5","code":1798126761280}
{cr,$1798126761799,F"paged",41}');
INSERT INTO holdpoint.logs VALUES ('thread:completed', 0, 6, '{cs,$1798126761853,`l, "clerk",:{b"remember","{_"Teapots get vouchers"}},A{"fixture":2},Im}
{cq,$1798126761891,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9tx8t0dq6cng0ypfv3q2me",b"remember","{_"Teapots get vouchers"}}],52,J"a448c658b2c5","code":1798126761280}
{cj,$1798126761901,*tx8t0dq6cng0ypfv3q2me",%1,Ptrue}
{ck,$1798126761944,*tx8t0dq6cng0ypfv3q2me",%1,T{9tx8t0dq6cng0ypfv3q2me"}}
{cq,$1798126761946,]2,B"obedient",_"{\"id\":\tx8t0dq6cng0ypfv3q2me\"}",@1,+[],50,J"a448c658b2c5"}
{cr,$1798126761946,F"{\"id\":\tx8t0dq6cng0ypfv3q2me\"}",42}');
INSERT INTO holdpoint.logs VALUES ('thread:failed', 0, 3, '{cs,$1798126761959,`"failed", "clerk",:"fail",A{"fixture":2},Im}
{c"step_failed",$1798126761983,]1,B"obedient","error":{"code":"permanent",>"No quota."}}
{c"thread_failed",$1798126761983,"error":{"code":"permanent",>"No quota."}}');
INSERT INTO holdpoint.logs VALUES ('thread:cancelled', 0, 4, '{cs,$1798126761996,`"cancelled", "clerk",:{b"pay","{"cents":300}},A{"fixture":2},Im}
{cq,$1798126762009,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9t8vjtn6p28mgketebkwa4",b"pay","{"cents":300}}],50,J"a448c658b2c5","code":1798126761280}
{co,$1798126762015,Su845dee5mk3g1h9cafbpr",*t8vjtn6p28mgketebkwa4",#{<i,>"clerk wants to run pay.",){b"pay","{"cents":300}},X{"from":["group:finance"]}}}
{c"thread_cancelled",$1798126762052,''"key:admin"}');
INSERT INTO holdpoint.logs VALUES ('thread:paused', 0, 4, '{cs,$1798126762093,`"paused", "clerk",:{b"pay","{"cents":400}},A{"fixture":2},Im}
{cq,$1798126762108,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9tjpv4x3nzftnhbeca0pnw",b"pay","{"cents":400}}],51,J"a448c658b2c5","code":1798126761280}
{co,$1798126762109,Su0a195bcwdwh4y4vg1t8q",*tjpv4x3nzftnhbeca0pnw",#{<i,>"clerk wants to run pay.",){b"pay","{"cents":400}},X{"from":["group:finance"]}}}
{c"thread_paused",$1798126762129,''"key:admin"}');
INSERT INTO holdpoint.logs VALUES ('thread:approval', 0, 4, '{cs,$1798126762138,`i, "clerk",:{b"pay","{"cents":500}},A{"fixture":2},Im}
{cq,$1798126762154,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9tj1pd8z99wyd9q31kf9nk",b"pay","{"cents":500}}],51,J"a448c658b2c5","code":1798126761280}
{co,$1798126762163,Su7603jkgtx2nk6tpyjmcb",*tj1pd8z99wyd9q31kf9nk",#{<i,>"clerk wants to run pay.",){b"pay","{"cents":500}},X{"from":["group:finance"]}}}
{c"message_received",$1798126762184,''"key:admin",:"Hurry"}');
INSERT INTO holdpoint.logs VALUES ('thread:question', 0, 3, '{cs,$1798126762190,`"question", "clerk",:{b"ask_human","{"question":"Which order?"}},A{"fixture":2},Im}
{cq,$1798126762203,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9tnf3fj79af143gn4necz2",b"ask_human","{"question":"Which order?"}}],50,J"a448c658b2c5","code":1798126761280}
{co,$1798126762205,Su06d5edmjfjr7fr6gg8vq",*tnf3fj79af143gn4necz2",#{<"question",>"Which order?",X{}}}');
INSERT INTO holdpoint.logs VALUES ('thread:doubt', 0, 5, '{cs,$1798126762219,`"doubt", "clerk",:{b"pay","{"cents":1}},A{"fixture":2},Im}
{cq,$1798126762230,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9tx6pddtndygkqeazdjmcg",b"pay","{"cents":1}}],51,J"a448c658b2c5","code":1798126761280}
{cj,$1798126762230,*tx6pddtndygkqeazdjmcg",%1,Pfalse}
{ctinterrupted",$1798126762235,*tx6pddtndygkqeazdjmcg",%1,>"The line dropped.","stack":"OutcomeUnknownError: The line dropped.",M"outcome_unknown"}
{co,$1798126762238,Sub73061122zksv5tn6a1n",*tx6pddtndygkqeazdjmcg",#{<"doubt",>"pay was cut off, and may or may not have taken effect. Its idempotency key is call_x6pddtndygkqeazdjmcg.",){b"pay","{"cents":1}},X{}}}');
INSERT INTO holdpoint.logs VALUES ('thread:parent', 0, 3, '{cs,$1798126762246,`"parent", "boss",:{b"clerk","{:"{\"tool\":\"pay\",\"args\":{\"cents\":600}}"}},A{"fixture":2},Im}
{cq,$1798126762264,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9t2rzh4q5p44ttyy3z502y",b"clerk","{:"{\"tool\":\"pay\",\"args\":{\"cents\":600}}"}}],51,J"05d841a6cb20","code":1798126761280}
{cj,$1798126762265,*t2rzh4q5p44ttyy3z502y",%1,Pfalse,"child":{`"parent~ttyy3z502y", "clerk",:"{\"tool\":\"pay\",\"args\":{\"cents\":600}}"}}');
INSERT INTO holdpoint.logs VALUES ('thread:parent~ttyy3z502y', 0, 3, '{cs,$1798126762265,`"parent~ttyy3z502y", "clerk",:"{\"tool\":\"pay\",\"args\":{\"cents\":600}}",A{"fixture":2},Im,"parent":{`"parent",*t2rzh4q5p44ttyy3z502y"}}
{cq,$1798126762285,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9t0j0vxdnppthwm8hg57nc",b"pay","{"cents":600}}],51,J"a448c658b2c5","code":1798126761280}
{co,$1798126762285,Sueacd6zvy8x4g37s2taet",*t0j0vxdnppthwm8hg57nc",#{<i,>"clerk wants to run pay.",){b"pay","{"cents":600}},X{"from":["group:finance"]}}}');
INSERT INTO holdpoint.logs VALUES ('thread:workflow', 0, 6, '{cs,$1798126762311,`"workflow", "flow",:"Go",A{"fixture":2},Im}
{cq,$1798126762329,]1,B"workflow",@1,_"",+[{9tmwfj7846w1tfrybkgyqn","name":"deposit",b"pay","{"cents":50}}],55,"replay":{"version":0},"code":1798126761280}
{cj,$1798126762330,*tmwfj7846w1tfrybkgyqn",%1,Pfalse}
{ck,$1798126762334,*tmwfj7846w1tfrybkgyqn",%1,T"paid 50"}
{cq,$1798126762337,]2,B"workflow",@1,_"",+[{9t2bbm52wk4g7h2n3czhjq","name":"sign-off",b"step.approve","{>"Close it?",X{}}}],52,"replay":{"version":1}}
{co,$1798126762339,Suf16dxkzar2c8resmpbdy",*t2bbm52wk4g7h2n3czhjq",#{<i,>"Close it?",X{}}}');
INSERT INTO holdpoint.logs VALUES ('t/acme/thread:ended', 0, 13, '{cs,$1798126762495,`"ended","tenant":"acme", "trip",:{"seat":"1A","cents":10},"files":[{9"file_gk33cs2fmg1e0a2s0g5f0kr903","name":"ticket.txt","mediaType":"text/plain","size":10}],A{},Im,"needsPlace":true}
{c"place_changed",$1798126762524,"key":"cf3d835a30188f3d1566497d",["claimed"}
{c"place_changed",$1798126762529,["granted","version":0}
{cq,$1798126762532,]1,B"workflow",@1,_"",+[{9t8bcf2x03vfyvsgst5929","name":"book",b"book","{"seat":"1A","cents":10}}],51,"replay":{"version":0},"code":1798126761280}
{cj,$1798126762532,*t8bcf2x03vfyvsgst5929",%1,Pfalse}
{ck,$1798126762539,*t8bcf2x03vfyvsgst5929",%1,T{"seat":"1A","cents":10,"texts":["A ticket \u0000"]}}
{cq,$1798126762543,]2,B"workflow",@1,_"",+[{9tedfx8sxgqn8wmb67e1sj","name":"payment",b"step.waitFor","{"signal":"paid"}}],52,"replay":{"version":1,"noted":[{"name":"unbook",b"unbook","{"seat":"1A"}}],"undos":true}}
{cj,$1798126762544,*tedfx8sxgqn8wmb67e1sj",%1,Pfalse,"signal":{"name":"paid"}}
{c"signal_received",$1798126762555,''"key:admin","name":"paid","data":"\ud800"}
{ck,$1798126762566,*tedfx8sxgqn8wmb67e1sj",%1,T{"data":"\ud800"},"signalAt":1798126762555}
{cq,$1798126762570,]3,B"workflow",@1,_"{\"booking\":{\"seat\":\"1A\",\"cents\":10,\"texts\":[\"A ticket \\u0000\"]},\"paid\":\"\\ud800\"}",+[],51,"replay":{"version":2,"undos":true}}
{cr,$1798126762570,F{"booking":{"seat":"1A","cents":10,"texts":["A ticket \u0000"]},"paid":"\ud800"},43}
{c"place_changed",$1798126762575,"version":2}');
INSERT INTO holdpoint.logs VALUES ('t/acme/thread:signal', 0, 8, '{cs,$1798126762579,`"signal","tenant":"acme", "trip",:{"seat":"2A","cents":20},A{},Im,"needsPlace":true}
{c"place_changed",$1798126762591,"key":"7259a0720e4266ed1a175ede",["claimed"}
{c"place_changed",$1798126762594,["granted","version":0}
{cq,$1798126762596,]1,B"workflow",@1,_"",+[{9t2dh8b0wvdgnqmnbkm8pg","name":"book",b"book","{"seat":"2A","cents":20}}],51,"replay":{"version":0},"code":1798126761280}
{cj,$1798126762596,*t2dh8b0wvdgnqmnbkm8pg",%1,Pfalse}
{ck,$1798126762599,*t2dh8b0wvdgnqmnbkm8pg",%1,T{"seat":"2A","cents":20,"texts":[]}}
{cq,$1798126762601,]2,B"workflow",@1,_"",+[{9tb0fqx36gz9df7nmnr3vm","name":"payment",b"step.waitFor","{"signal":"paid"}}],51,"replay":{"version":1,"noted":[{"name":"unbook",b"unbook","{"seat":"2A"}}],"undos":true}}
{cj,$1798126762602,*tb0fqx36gz9df7nmnr3vm",%1,Pfalse,"signal":{"name":"paid"}}');
INSERT INTO holdpoint.logs VALUES ('t/acme/thread:in-line', 0, 3, '{cs,$1798126762609,`"in-line","tenant":"acme", "trip",:{"seat":"2A","cents":30},A{},Im,"needsPlace":true}
{c"place_changed",$1798126762629,"key":"7259a0720e4266ed1a175ede",["joining"}
{c"place_changed",$1798126762634,["waiting","version":0}');
INSERT INTO holdpoint.logs VALUES ('t/acme/thread:undo', 0, 8, '{cs,$1798126762618,`"undo","tenant":"acme", "trip",:{"seat":"3A","cents":40},A{},Im,"needsPlace":true}
{c"place_changed",$1798126762634,"key":"324453efe42a1e3bd56153a5",["claimed"}
{c"place_changed",$1798126762639,["granted","version":0}
{cq,$1798126762641,]1,B"workflow",@1,_"",+[{9tsq0226742xwvgt4m5awy","name":"book",b"book","{"seat":"3A","cents":40}}],51,"replay":{"version":0},"code":1798126761280}
{cj,$1798126762641,*tsq0226742xwvgt4m5awy",%1,Pfalse}
{ck,$1798126762644,*tsq0226742xwvgt4m5awy",%1,T{"seat":"3A","cents":40,"texts":[]}}
{cq,$1798126762646,]2,B"workflow",@1,_"",+[{9txjbcavvt73he0nyrwx31","name":"payment",b"step.waitFor","{"signal":"paid"}}],51,"replay":{"version":1,"noted":[{"name":"unbook",b"unbook","{"seat":"3A"}}],"undos":true}}
{cj,$1798126762647,*txjbcavvt73he0nyrwx31",%1,Pfalse,"signal":{"name":"paid"}}');
INSERT INTO holdpoint.logs VALUES ('t/acme/thread:edited', 0, 6, '{cs,$1798126762669,`"edited","tenant":"acme", "trip",:{"seat":"4A","cents":500},"files":[{9"file_mp2d6qmxsbdnfxt3r453tf9gm6","name":"ticket.txt","mediaType":"text/plain","size":10}],A{},Im,"needsPlace":true}
{c"place_changed",$1798126762683,"key":"afc0c584bdabb3cd34bcb1b9",["claimed"}
{c"place_changed",$1798126762686,["granted","version":0}
{cq,$1798126762689,]1,B"workflow",@1,_"",+[{9trbwrkt69w7xbawjmtgh1","name":"book",b"book","{"seat":"4A","cents":500}}],51,"replay":{"version":0},"code":1798126761280}
{co,$1798126762689,Su6df5p380jfrc1zrsha72",*trbwrkt69w7xbawjmtgh1",#{<i,>"Book 4A","messageIfEdited":"trip wants to run book.",){b"book","{"seat":"4A","cents":500}},X{"from":["group:finance"],"quorum":2,"editable":["cents"]}}}
{c"signal_received",$1798126762701,''"key:admin","name":"paid","data":"early"}');
INSERT INTO holdpoint.logs VALUES ('t/acme/thread:user', 0, 3, '{cs,$1798126762741,`"user","tenant":"acme", "clerk",:"From a user",A{},Im,"requester":"uma","byUser":true}
{cq,$1798126762752,]1,B"obedient",_"From a user",@1,+[],51,J"a448c658b2c5","code":1798126761280}
{cr,$1798126762752,F"From a user",41}');
INSERT INTO holdpoint.logs VALUES ('thread:sleeping', 0, 3, '{cs,$1798126762773,`"sleeping", "clerk",:{b"sleep","{"duration":"10s"}},A{"fixture":2},Im}
{cq,$1798126762787,]1,B"obedient",_"",e{;5,G2},D{"thought":"kept"},@1,+[{9td43ecrgw3rr1zgchhhyy",b"sleep","{"duration":"10s"}}],51,J"a448c658b2c5","code":1798126761280}
{cj,$1798126762787,*td43ecrgw3rr1zgchhhyy",%1,Pfalse,"wakeAt":1798126772787}');


--
-- Data for Name: records; Type: TABLE DATA; Schema: holdpoint; Owner: -
--

INSERT INTO holdpoint.records VALUES ('thread:thr_9fef39ab23692d4891a2ecac', 'thread:thr_9fef39ab23692d4891a2ecac', '', '0my1q8wva.thr_9fef39ab23692d4891a2ecac', '2026-12-24 15:39:21.574+00', '2026-12-24 15:39:21.799+00', 'threads:completed:clerk requester:bo metadata:channel=pager', '{"version":"3","format":"2","once:3bcb5297d8f5662585ea06567d6de601":"1"}', '{"id":"thr_9fef39ab23692d4891a2ecac","agent":"clerk","metadata":{"channel":"pager"},"priority":"normal","requester":"bo","replyTo":[{"channel":"pager","address":"7"}],"createdAt":1798126761574,"updatedAt":1798126761799,"phase":"completed","steps":1,"usage":{"inputTokens":0,"outputTokens":0},"messages":1,"messagesSeen":1,"calls":[],"next":{"failures":0,"model":0},"spent":{"steps":1,"tokens":0,"cost":0,"repeats":1,"errors":0},"crashes":0,"code":1798126761280,"output":"paged"}', '"paged"', '{paged}');
INSERT INTO holdpoint.records VALUES ('thread:completed', 'thread:completed', '', '0my1q8x31.completed', '2026-12-24 15:39:21.853+00', '2026-12-24 15:39:21.946+00', 'threads:completed:clerk metadata:fixture=2', '{"format":"2","once:437992cc1a8a4604ffaba45013a55dda":"1","version":"6"}', '{"id":"completed","agent":"clerk","metadata":{"fixture":2},"priority":"normal","createdAt":1798126761853,"updatedAt":1798126761946,"phase":"completed","steps":2,"usage":{"inputTokens":5,"outputTokens":2},"messages":1,"messagesSeen":1,"calls":[],"next":{"failures":0,"model":0},"spent":{"steps":2,"tokens":7,"cost":0,"repeats":1,"errors":0},"crashes":0,"code":1798126761280,"output":"{\"id\":\"call_x8t0dq6cng0ypfv3q2me\"}"}', '"{\"tool\":\"remember\",\"args\":{\"text\":\"Teapots get vouchers\"}}"', '{tool,remember,args,text,teapots,get,vouchers}');
INSERT INTO holdpoint.records VALUES ('thread:failed', 'thread:failed', '', '0my1q8x5z.failed', '2026-12-24 15:39:21.959+00', '2026-12-24 15:39:21.983+00', 'threads:failed:clerk metadata:fixture=2', '{"once:a3bbfa43ea910286cadb7025a98d49df":"1","version":"3","format":"2"}', '{"id":"failed","agent":"clerk","metadata":{"fixture":2},"priority":"normal","createdAt":1798126761959,"updatedAt":1798126761983,"phase":"failed","steps":0,"usage":{"inputTokens":0,"outputTokens":0},"messages":1,"messagesSeen":0,"calls":[],"next":{"failures":1,"model":0},"spent":{"steps":0,"tokens":0,"cost":0,"repeats":0,"errors":0},"crashes":0,"error":{"code":"permanent","message":"No quota."}}', '"fail"', '{fail}');
INSERT INTO holdpoint.records VALUES ('thread:cancelled', 'thread:cancelled', '', '0my1q8x70.cancelled', '2026-12-24 15:39:21.996+00', '2026-12-24 15:39:22.052+00', 'threads:cancelled:clerk metadata:fixture=2', '{"version":"4","format":"2","once:b1e430fe805507fa4dde827e1865db75":"1"}', '{"id":"cancelled","agent":"clerk","metadata":{"fixture":2},"priority":"normal","createdAt":1798126761996,"updatedAt":1798126762052,"phase":"cancelled","steps":1,"usage":{"inputTokens":5,"outputTokens":2},"messages":1,"messagesSeen":1,"calls":[],"code":1798126761280,"next":{"failures":0,"model":0},"spent":{"steps":1,"tokens":7,"cost":0,"repeats":1,"errors":1},"lastCalls":2843261325,"crashes":0}', '"{\"tool\":\"pay\",\"args\":{\"cents\":300}}"', '{tool,pay,args,cents,300}');
INSERT INTO holdpoint.records VALUES ('request:req_845dee5mk3g1h9cafbpr', 'thread:cancelled', '', '0my1q8x7j.req_845dee5mk3g1h9cafbpr', '2026-12-24 15:39:22.015+00', '2026-12-24 15:39:22.052+00', 'requests:withdrawn:named requests:withdrawn:thread:cancelled requests:withdrawn:for:group:finance', '{"version":"3","format":"2"}', '{"id":"req_845dee5mk3g1h9cafbpr","createdAt":1798126762015,"threadId":"cancelled","callId":"call_8vjtn6p28mgketebkwa4","agent":"clerk","kind":"approval","message":"clerk wants to run pay.","call":{"tool":"pay","args":{"cents":300}},"rule":{"from":["group:finance"]},"status":"withdrawn","revision":0,"votes":[],"stage":1,"deliveries":[{"humanId":"ana","routes":[{"channel":"log"}],"status":"sent","reason":"opened","round":0,"reached":true,"attempts":0}],"settledAt":1798126762052}', NULL, NULL);
INSERT INTO holdpoint.records VALUES ('t/acme/thread:ended', 't/acme/thread:ended', 'acme', '0my1q8xkv.ended', '2026-12-24 15:39:22.495+00', '2026-12-24 15:39:22.575+00', 'threads:completed:trip tenants:threads:completed:trip', '{"format":"2","once:41abfa535b9baebac72a2ec527ca5963":"1","version":"13","once:46102855c11625c81bdf76de577f33e1":"1"}', '{"id":"ended","tenant":"acme","agent":"trip","metadata":{},"priority":"normal","createdAt":1798126762495,"updatedAt":1798126762575,"phase":"completed","steps":3,"usage":{"inputTokens":0,"outputTokens":0},"messages":1,"messagesSeen":1,"files":[{"id":"file_gk33cs2fmg1e0a2s0g5f0kr903","name":"ticket.txt","mediaType":"text/plain","size":10}],"calls":[],"replay":{"version":2,"isDue":false,"undos":true},"code":1798126761280,"needsPlace":true,"next":{"failures":0,"model":0},"spent":{"steps":3,"tokens":0,"cost":0,"repeats":1,"errors":0},"crashes":0,"output":{"booking":{"seat":"1A","cents":10,"texts":["A ticket \u0000"]},"paid":"\ud800"}}', '"{\"seat\":\"1A\",\"cents\":10}"', '{seat,1a,cents,10}');
INSERT INTO holdpoint.records VALUES ('t/acme/thread:user', 't/acme/thread:user', 'acme', '0my1q8xrp.user', '2026-12-24 15:39:22.741+00', '2026-12-24 15:39:22.752+00', 'threads:completed:clerk tenants:threads:completed:clerk requester:uma', '{"version":"3","format":"2","once:caa54f309e7d2acf32bb78d92b1540a2":"1"}', '{"id":"user","tenant":"acme","agent":"clerk","metadata":{},"priority":"normal","requester":"uma","createdAt":1798126762741,"updatedAt":1798126762752,"phase":"completed","steps":1,"usage":{"inputTokens":0,"outputTokens":0},"messages":1,"messagesSeen":1,"calls":[],"next":{"failures":0,"model":0},"spent":{"steps":1,"tokens":0,"cost":0,"repeats":1,"errors":0},"crashes":0,"code":1798126761280,"output":"From a user"}', '"From a user"', '{from,a,user}');


--
-- Name: audit_entries audit_entries_pkey; Type: CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.audit_entries
    ADD CONSTRAINT audit_entries_pkey PRIMARY KEY (key, id);


--
-- Name: file_chunks file_chunks_pkey; Type: CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.file_chunks
    ADD CONSTRAINT file_chunks_pkey PRIMARY KEY (key, "position");


--
-- Name: file_holds file_holds_pkey; Type: CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.file_holds
    ADD CONSTRAINT file_holds_pkey PRIMARY KEY (key, family);


--
-- Name: files files_pkey; Type: CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.files
    ADD CONSTRAINT files_pkey PRIMARY KEY (key);


--
-- Name: listings listings_pkey; Type: CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.listings
    ADD CONSTRAINT listings_pkey PRIMARY KEY (list, member);


--
-- Name: logs logs_pkey; Type: CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.logs
    ADD CONSTRAINT logs_pkey PRIMARY KEY (key, first);


--
-- Name: records records_pkey; Type: CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.records
    ADD CONSTRAINT records_pkey PRIMARY KEY (key);


--
-- Name: audit_entries_at_idx; Type: INDEX; Schema: holdpoint; Owner: -
--

CREATE INDEX audit_entries_at_idx ON holdpoint.audit_entries USING brin (at);


--
-- Name: file_holds_family_idx; Type: INDEX; Schema: holdpoint; Owner: -
--

CREATE INDEX file_holds_family_idx ON holdpoint.file_holds USING btree (family);


--
-- Name: records_family_idx; Type: INDEX; Schema: holdpoint; Owner: -
--

CREATE INDEX records_family_idx ON holdpoint.records USING btree (family);


--
-- Name: records_tenant_entry_idx; Type: INDEX; Schema: holdpoint; Owner: -
--

CREATE INDEX records_tenant_entry_idx ON holdpoint.records USING btree (tenant, entry) WHERE (words IS NOT NULL);


--
-- Name: records_words_idx; Type: INDEX; Schema: holdpoint; Owner: -
--

CREATE INDEX records_words_idx ON holdpoint.records USING gin (words) WHERE (words IS NOT NULL);


--
-- Name: file_chunks file_chunks_key_fkey; Type: FK CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.file_chunks
    ADD CONSTRAINT file_chunks_key_fkey FOREIGN KEY (key) REFERENCES holdpoint.files(key) ON DELETE CASCADE;


--
-- Name: file_holds file_holds_key_fkey; Type: FK CONSTRAINT; Schema: holdpoint; Owner: -
--

ALTER TABLE ONLY holdpoint.file_holds
    ADD CONSTRAINT file_holds_key_fkey FOREIGN KEY (key) REFERENCES holdpoint.files(key) ON DELETE CASCADE;


--
-- PostgreSQL database dump complete
--


