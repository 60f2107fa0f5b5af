PRAGMA application_id = 1313821263;
PRAGMA user_version = 1;
BEGIN TRANSACTION;
CREATE TABLE events (
        id INTEGER PRIMARY KEY,
        at REAL NOT NULL,
        kind TEXT NOT NULL,
        about TEXT NOT NULL,  -- a message's key, an earthquake's id, or empty
        details TEXT NOT NULL -- JSON
    );
INSERT INTO "events" VALUES(1,1772334000.0,'sent','earthquake-20260301110000-4f7abeca','{"peer":"mme-1","stop":false,"cells":33,"cause":""}');
INSERT INTO "events" VALUES(2,1772334000.0,'telegram','earthquake-20260301110000-4f7abeca','{"feed":"replay","kind":"VXSE43","status":"normal","action":"broadcast","reason":"1 region newly warned","cells":33,"too_old":false,"problems":[],"telegram":1,"took_ms":19.877}');
INSERT INTO "events" VALUES(3,1772334000.0,'progress','earthquake-20260301110000-4f7abeca','{"waiting":0,"sent":33,"no_answer":0,"refused":0,"accepted":0,"confirmed":0,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(4,1772334000.0,'accepted','earthquake-20260301110000-4f7abeca','{"peer":"mme-1","stop":false,"cells":33,"cause":""}');
INSERT INTO "events" VALUES(5,1772334000.25,'progress','earthquake-20260301110000-4f7abeca','{"waiting":0,"sent":0,"no_answer":0,"refused":0,"accepted":0,"confirmed":33,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(6,1772334001.0,'telegram','','{"feed":"replay","kind":"VXSE43","status":"normal","action":"stop","reason":"JMA cancelled the warning","cells":0,"too_old":false,"problems":[],"telegram":2}');
INSERT INTO "events" VALUES(7,1772334001.0,'ended','earthquake-20260301110000-4f7abeca','{}');
INSERT INTO "events" VALUES(8,1772334001.0,'sent','earthquake-20260301110000-4f7abeca','{"peer":"mme-1","stop":true,"cells":33,"cause":""}');
INSERT INTO "events" VALUES(9,1772334001.0,'progress','earthquake-20260301110000-4f7abeca','{"waiting":0,"sent":0,"no_answer":0,"refused":0,"accepted":0,"confirmed":33,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(10,1772334001.0,'accepted','earthquake-20260301110000-4f7abeca','{"peer":"mme-1","stop":true,"cells":33,"cause":""}');
INSERT INTO "events" VALUES(11,1772334001.0,'finished','earthquake-20260301110000-4f7abeca','{"waiting":0,"sent":0,"no_answer":0,"refused":0,"accepted":0,"confirmed":33,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(12,1772334060.0,'sent','tsunami-1772334060-610','{"peer":"mme-1","stop":false,"cells":38,"cause":""}');
INSERT INTO "events" VALUES(13,1772334060.0,'telegram','tsunami-1772334060-610','{"feed":"replay","kind":"VTSE41","status":"normal","action":"broadcast","reason":"1 region newly warned","cells":38,"too_old":false,"problems":[],"telegram":3,"took_ms":12.073}');
INSERT INTO "events" VALUES(14,1772334060.0,'progress','tsunami-1772334060-610','{"waiting":0,"sent":38,"no_answer":0,"refused":0,"accepted":0,"confirmed":0,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(15,1772334060.0,'accepted','tsunami-1772334060-610','{"peer":"mme-1","stop":false,"cells":38,"cause":""}');
INSERT INTO "events" VALUES(16,1772334060.25,'progress','tsunami-1772334060-610','{"waiting":0,"sent":0,"no_answer":0,"refused":0,"accepted":0,"confirmed":38,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(17,1772334065.0,'faults','tsunami-1772334060-610','{"cells":0,"stations":0,"unknown_cells":0,"people":0,"municipalities":{},"labels":[]}');
INSERT INTO "events" VALUES(18,1772334100.0,'sent','earthquake-20260301115950-c2cf64ce','{"peer":"mme-1","stop":false,"cells":33,"cause":""}');
INSERT INTO "events" VALUES(19,1772334100.0,'telegram','earthquake-20260301115950-c2cf64ce','{"feed":"replay","kind":"VXSE43","status":"normal","action":"broadcast","reason":"1 region newly warned","cells":33,"too_old":false,"problems":[],"telegram":4,"took_ms":30.171}');
INSERT INTO "events" VALUES(20,1772334100.0,'progress','tsunami-1772334060-610','{"waiting":0,"sent":0,"no_answer":0,"refused":0,"accepted":0,"confirmed":38,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(21,1772334100.0,'progress','earthquake-20260301115950-c2cf64ce','{"waiting":0,"sent":33,"no_answer":0,"refused":0,"accepted":0,"confirmed":0,"failed":0,"no_peer":0}');
INSERT INTO "events" VALUES(22,1772334100.0,'accepted','earthquake-20260301115950-c2cf64ce','{"peer":"mme-1","stop":false,"cells":33,"cause":""}');
CREATE TABLE messages (
        key TEXT NOT NULL UNIQUE,
        expires REAL NOT NULL,
        finished INTEGER NOT NULL,  -- ended, and every stop is through
        record TEXT NOT NULL,       -- JSON: all that is needed to send it again
        delivery TEXT               -- JSON: cells and peers by state
    );
INSERT INTO "messages" VALUES('earthquake-20260301110000-4f7abeca',1772334001.0,1,'{"key":"earthquake-20260301110000-4f7abeca","subject":"earthquake","event":"20260301110000","identifier":4352,"serial":32458,"warning_type":384,"dcs":72,"content":"A33KYCVXMJcHkB9YMQAKXzcwRGP6MIwwTGdlMH4wWTACmC0wkluIMGMwZjBPMGAwVTBEMAIACv8IbBeMYV6B/wkACgAKAEUAYQByAHQAaABxAHVSAGEAawBlACAARQBhAHIAbAB5ACAAVwBhAHIAbgBpAG4AZwAKAFMAdAByAG8AbgBnACAAcwBoAGEAawBpAG4AZwAgAGkAcwAgAGMAbwBtAGkAblIAZwAuACAAUAByAG8AdABlAGMAdAAgAHkAbwB1AHIAIABoAGUAYQBkAC4AIAAoAEoATQBBACkADQANAA0ADQANAA0ADQANAA0ADQANAA0ADQANNg==","text":"緊急地震速報\n強い揺れが来ます。頭を守ってください。\n（気象庁）\n\nEarthquake Early Warning\nStrong shaking is coming. Protect your head. (JMA)","period_s":2,"started":1772334000.0,"expires":1772334001.0,"minimum_air_s":30,"municipalities":["39204","39387","39205","39402","39363","39386","39201","39206","39212","39410","39364","39344","39403","39211","39341"],"cells":null,"drill":false,"silenced":[]}','{"cells":{"waiting":0,"sent":0,"no_answer":0,"refused":0,"accepted":0,"confirmed":33,"failed":0,"no_peer":0},"total":33,"on_air":0,"peers":{"mme-1":{"state":"accepted","stop":true,"cause":"","at":1772334001.0}}}');
INSERT INTO "messages" VALUES('tsunami-1772334060-610',1772335860.0,0,'{"key":"tsunami-1772334060-610","subject":"tsunami","event":"20260301120000","identifier":4353,"serial":31724,"warning_type":896,"dcs":72,"content":"A20lbOKLZlgx/wgAMQAyADoAMAAx/wkACm13MIRd3TBLMImW4jCMMAEwXzBgMGEwa5rYMERiQDB4kH+W4zBXMGYwTzBgMFUwRDACAAr/CGwXjGFSXoH/CQAKAAoAVABzAHUAbgBhAG0AaQAgAFcAYQByAG4AaQBuAGcACgBMAGUAYQB2AGUAIABjAG8AYQBzAHQAcwAgAGEAbgBkACAAcgBpAHYAZVIAcgBzAC4AIABHAG8AIAB0AG8AIABoAGkAZwBoACAAZwByAG8AdQBuAGQAIABuAG8AdwAuACAAKABKAE0AQQApAA0ADQANAA0ADQANAA0ADQANQA==","text":"津波警報（12:01）\n海や川から離れ、ただちに高い所へ避難してください。\n（気象庁）\n\nTsunami Warning\nLeave coasts and rivers. Go to high ground now. (JMA)","period_s":10,"started":1772334060.0,"expires":1772335860.0,"minimum_air_s":30,"municipalities":["39204","39205","39401","39209","39301","39203","39201","39206","39304","39428","39302","39412","39303","39208","39202","39424","39210","39307","39211"],"cells":null,"drill":false,"silenced":[]}','{"cells":{"waiting":0,"sent":0,"no_answer":0,"refused":0,"accepted":0,"confirmed":38,"failed":0,"no_peer":0},"total":38,"on_air":19,"peers":{"mme-1":{"state":"accepted","stop":false,"cause":"","at":1772334060.0}}}');
INSERT INTO "messages" VALUES('earthquake-20260301115950-c2cf64ce',1772334160.0,0,'{"key":"earthquake-20260301115950-c2cf64ce","subject":"earthquake","event":"20260301115950","identifier":4352,"serial":29902,"warning_type":384,"dcs":72,"content":"A33KYCVXMJcHkB9YMQAKXzcwRGP6MIwwTGdlMH4wWTACmC0wkluIMGMwZjBPMGAwVTBEMAIACv8IbBeMYV6B/wkACgAKAEUAYQByAHQAaABxAHVSAGEAawBlACAARQBhAHIAbAB5ACAAVwBhAHIAbgBpAG4AZwAKAFMAdAByAG8AbgBnACAAcwBoAGEAawBpAG4AZwAgAGkAcwAgAGMAbwBtAGkAblIAZwAuACAAUAByAG8AdABlAGMAdAAgAHkAbwB1AHIAIABoAGUAYQBkAC4AIAAoAEoATQBBACkADQANAA0ADQANAA0ADQANAA0ADQANAA0ADQANNg==","text":"緊急地震速報\n強い揺れが来ます。頭を守ってください。\n（気象庁）\n\nEarthquake Early Warning\nStrong shaking is coming. Protect your head. (JMA)","period_s":2,"started":1772334100.0,"expires":1772334160.0,"minimum_air_s":30,"municipalities":["39204","39387","39205","39402","39363","39386","39201","39206","39212","39410","39364","39344","39403","39211","39341"],"cells":null,"drill":false,"silenced":[]}','{"cells":{"waiting":0,"sent":33,"no_answer":0,"refused":0,"accepted":0,"confirmed":0,"failed":0,"no_peer":0},"total":33,"on_air":33,"peers":{"mme-1":{"state":"sent","stop":false,"cause":"","at":1772334100.0}}}');
CREATE TABLE state (name TEXT PRIMARY KEY, value BLOB NOT NULL) WITHOUT ROWID;
INSERT INTO "state" VALUES('quake',X'7B223230323630333031313130303030223A5B5B5D2C747275655D2C223230323630333031313135393530223A5B5B22363331225D2C66616C73655D7D');
INSERT INTO "state" VALUES('site-alarms',X'6E6F726F7368692D736974657320310A7801D556CF4FD44014FE5FE66A219DED7681261E8A015D4D20466204439A613BB4E34EA775DAB22ECD26241C44138FC60B895E34F160A207C3C5FF868072F25FF0BDD95FAC80E881A89BCD66A6FBE69BEFFDF8DE6B451E97ACCD73E23DAC08DFE2AA201EA9D9B586EDD894521B3EC422A11652126F93C99C5B44978A78AA9412963C4B7581A7E178CC59285444BC8AB4850A01E8FE837B0B7507000A51480E0FBE1E3C3FDE797BB4FFF164FFE9C9CEEBA3379FBE7FD9FBF6E19D593C03C3BC6045097844A53A61129E883C2F398221AB29DB99B2E90AAD79B60DDF6BF61CFC8291611E881099FC4C7F1D50B91600E6518BB4986AF1A12F3D8B7498568674A14BF00DB73C0C348F44AA0C5AC3A10421D252B7C0858AA45A4402223041887AEE9CE7D646842483403ACEB46D11998231751AB80E7956C4413B810736EE13162951942100CFE05EB104C374F4E2D5F1E783C3DDBDC3DDF787BB2FC1C14CB2168F5319723DCA4391B6BB691042C0006F909B748BEB20991DECC1BF843D09842AB8CA45D145FA32ED20866B9132CB70D500AB91BF15417FC1ECF233FD5011AF1F38A6B5D8C2184F84C5E4898EF364AC309B03BA991C71EF018D1C322179804500E11F596D0A85C8E64CCF82C0AD63424C4E2145D5B0CC3C0A10AA4C36D0AB7E7DF6B32DF1C63E4DA8510D1B3A3353739CBA6D5393211E4678A622B94CFBD54CC2B2D586B8CB342296B9D8DC290A2315D24E5BB180BF2105651E8B8461898078B4C0FF09F7171FAD367D7F4D444B592CE66F2F767CDFBFB1EAFBD175028E9E273577CEFD57A546BDFA38851748CDD01FA5E52AA50635453D67F6175273A7A1BA7F536AFFB5B6A0EB8C13F317B53550F3A4B860785CA9B8DC72958AEDE578C35FBBD96C2E4B5FA4BEBFB07C67FED65D1419D4629197D050050AFB7483A3364C09C71AF68006D29CD89C1A2135330151FBEE2C1EAB4D5A5E76AC371C38A60555B03D3363FB378CE7DC1812BACF398D6953727E596302BA679B919B7516BBDB4BF32BBEBF54EF34236C44C3100583097F3A50177387EB875319E7DB1992703D4C1BD3292798981BF398C1DB81794B18C602DDF9331000377D7ABDF7036176CDB9');
INSERT INTO "state" VALUES('tsunami',X'7B22726567696F6E73223A7B22363130223A5B313737323333343036302E302C332C747275652C5B223230323630333031313230303030225D5D2C22353830223A5B313737323333343036302E302C322C66616C73652C5B223230323630333031313230303030225D5D7D2C2263616E63656C73223A7B7D7D');
INSERT INTO "state" VALUES('use',X'72656865617273616C');
CREATE TABLE telegrams (
        id INTEGER PRIMARY KEY,
        received REAL NOT NULL,
        entry TEXT NOT NULL,  -- JSON: the heading, and the decision with its reason
        body BLOB NOT NULL    -- as it arrived
    );
CREATE INDEX events_about ON events (about);
COMMIT;
