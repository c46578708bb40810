// The way from a file's bytes to entries, in this process, so that many cases cost little.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { gzipSync } from "node:zlib";
import { parseCall } from "../../src/cli/arguments.ts";
import { command } from "../../src/cli/commands/import.ts";
import { EntryMaker } from "../../src/cli/import/entry_maker.ts";
import { openInput } from "../../src/cli/import/input.ts";
import { FileReading } from "../../src/cli/import/reading.ts";
import { importSettings } from "../../src/cli/import/settings.ts";
import { Notation } from "../../src/cli/notation/notation.ts";

const utf16 = (text) => Buffer.from(text, "utf16le");
const latin1 = (text) => Buffer.from(text, "latin1");

/** The entries of a file as `entries` would show them, their lines, and the error if it has one. */
async function read(file, flags = "--key id", chunkBytes = Infinity) {
  const bytes = Buffer.from(file);
  const words = typeof flags === "string" ? flags.split(" ").filter(Boolean) : flags;
  const call = parseCall(command, ["DIR", "-", ...words]);
  const [settings, notation] = [importSettings(call), await Notation.of(call)];
  const maker = new EntryMaker(notation, settings.keyNames);
  const reading = new FileReading(settings);
  async function* chunks() {
    for (let at = 0; at < bytes.length; at += chunkBytes) yield bytes.subarray(at, at + chunkBytes);
  }
  const result = { entries: [], lines: [], error: "" };
  try {
    for await (const records of reading.groups(await openInput({ chunks }))) {
      for (const record of records) {
        const { key, value } = maker.make(record);
        result.entries.push(`${notation.showKey(key)} ${notation.showValue(value)}`);
        result.lines.push(reading.lineNumber);
      }
    }
  } catch (error) {
    result.error = `${reading.place}: ${error.message}`;
  }
  return { ...result, notes: reading.notes };
}

async function assertGives(file, flags, expected, chunkBytes) {
  const { entries, error } = await read(file, flags, chunkBytes);
  assert.deepEqual({ entries, error }, { entries: expected, error: "" });
}

const CSV =
  `id,name,note\n007,Köln,"a, b; ""c"""\n12345678901234567890,Zürich,"x\ny"\n3,5" disk,\n`;
const ROWS = [
  `007 {"id":"007","name":"Köln","note":"a, b; \\"c\\""}`,
  `12345678901234567890 {"id":"12345678901234567890","name":"Zürich","note":"x\\ny"}`,
  `3 {"id":"3","name":"5\\" disk","note":""}`,
];
const joinedBy = (delimiter) => CSV.replace(/,(?! )/g, delimiter);

Deno.test("CSV as people save it gives the entries of a clean file", async () => {
  const files = [
    CSV,
    CSV.trimEnd(),
    ...[";", "\t", "|", ", "].map(joinedBy),
    `sep=;\r\n${joinedBy(";")}`,
    `\ufeffsep=:\n${joinedBy(":")}`,
    CSV.replaceAll("\n", "\r\n"),
    CSV.replaceAll("\n", "\r"),
    utf16(`\ufeff${joinedBy("\t")}`),
    utf16(CSV).swap16(),
    latin1(CSV),
    `\n${CSV.replace("\n007", "\n\n  \n,,\n007")},,\n\n`,
    `Cities, by id\n\n${CSV}`,
    `id\nExported;today;\n;;\n${joinedBy(";")}`,
    `id,report 7\n${CSV}`,
    CSV.replace("id,name", " id ,name "),
    CSV.replace(/(?<!x)\n/g, ",\n"),
    Buffer.concat([gzipSync(CSV.slice(0, 30)), gzipSync(CSV.slice(30))]),
  ];
  for (const file of files) {
    for (const chunkBytes of [1, 7, Infinity]) {
      await assertGives(file, ["--key", " I D"], ROWS, chunkBytes);
    }
  }
});

Deno.test("A CSV row keeps its spaces and its columns' order, whatever they are called", async () => {
  await assertGives(`,id,2,1,__proto__\n0,a, b ,c,d\n`, "--key id", [
    `a {"column_1":"0","id":"a","2":" b ","1":"c","__proto__":"d"}`,
  ]);
  await assertGives(`ID,id\n1,2\n`, "--key id", [`2 {"ID":"1","id":"2"}`]);
  await assertGives(`id,tags\n1,a;id;b\n`, "--key id", [`1 {"id":"1","tags":"a;id;b"}`]);
  await assertGives(`id\n1\n`, "--key id", [`1 {"id":"1"}`]);
});

Deno.test("An ambiguous CSV file names the line, the cause and a flag that settles it", async () => {
  const cases = [
    [
      `T\nid,a,a\n1,2,3\n`,
      /^line 2: .*"a" is repeated/,
      "--number-columns",
      `{"id":"1","a":"2","a_2":"3"}`,
    ],
    [
      `id,a\r\n0,"x\r\ny"\r\n\r\n1\r\n`,
      /^line 5: it has 1 field, and the header has 2/,
      "--ragged",
      `{"id":"1"}`,
    ],
    [`id,a\n1,2,3\n`, /^line 2: it has 3 fields/, "--ragged", `{"id":"1","a":"2","column_3":"3"}`],
    [
      `id,a\n0,"x\n1,y\n`,
      /^line 2: a quote in it is not closed/,
      "--no-quotes",
      `{"id":"1","a":"y"}`,
    ],
    [
      `id,a\n0,"x\n1,"y"\n`,
      /^line 2: a quote in it is not closed/,
      "--no-quotes",
      `{"id":"1","a":"\\"y\\""}`,
    ],
    [`id:a\n1:2\n`, /^line 1: it has no column "id"/, "--delimiter :", `{"id":"1","a":"2"}`],
    [
      latin1("id,a\n1,\xcc\xee\xf1\xea\xe2\xe0\n"),
      /^line 2: it is not UTF-8/,
      "--encoding windows-1251",
      `{"id":"1","a":"Москва"}`,
    ],
    [
      `${"note\n".repeat(200)}id,a\n1,2\n`,
      /no column "id"/,
      "--header-line 201",
      `{"id":"1","a":"2"}`,
    ],
  ];
  for (const [file, message, flag, value] of cases) {
    const { error } = await read(file);
    assert.match(error, message);
    assert.ok(error.includes(flag.split(" ")[0]), error);
    assert.equal((await read(file, `--key id ${flag}`)).entries.at(-1), `1 ${value}`);
  }
  assert.match((await read(`id,a\n1,2\n,3\n`)).error, /^line 3: it has no key/);
  assert.match((await read(`ID,Id\n1,2\n`)).error, /could mean "ID" or "Id"/);
  assert.match((await read(`T\n\nidd;a\n1;2\n`)).error, /^line 3: .*Did you mean "idd"/);
});

Deno.test("Windows-1252 is found however late it shows, and a mix with UTF-8 is refused", async () => {
  const ascii = `id,a\n${"0,plain\n".repeat(300)}`;
  const late = await read(latin1(`${ascii}1,\x84Gru\xdf\x93 5\x80\n`), undefined, 100);
  assert.equal(late.entries.at(-1), `1 {"id":"1","a":"„Gruß“ 5€"}`);
  assert.match(late.notes[0], /Windows-1252/);
  for (const encoders of [[Buffer.from, latin1], [latin1, Buffer.from]]) {
    const [first, second] = encoders.map((encode) => encode("1,Köln\n"));
    const file = Buffer.concat([first, Buffer.from("0,plain\n"), second]);
    const { entries, error } = await read(Buffer.concat([latin1(ascii), file]), undefined, 5);
    assert.match(error, /^line 304: .*--encoding/);
    assert.equal(entries.length, 302);
  }
});

Deno.test("JSON Lines and arrays read alike in every encoding, line end and chunk size", async () => {
  const [first, last] = [`{"id":"ö😀\u0a0d\u010a","s":"\\\\\\"}] {"}`, `{"id":2,"a":[{}]}`];
  const entries = [`ö😀\u0a0d\u010a ${first}`, `2 ${last}`];
  const pretty = JSON.stringify([first, last].map((json) => JSON.parse(json)), null, 2);
  const files = [[`${first}\n\n \t\n\ufeff${last}`, [1, 4]], [`[${first}, ${last}]\n`, [1, 1]], [
    pretty,
    [2, 6],
  ]];
  for (const encode of [Buffer.from, utf16, (text) => utf16(text).swap16(), gzipSync]) {
    for (const [mark, end] of [["", "\n"], ["\ufeff", "\r\n"], ["", "\r"]]) {
      for (const [text, lines] of files) {
        for (const chunkBytes of [1, 3, Infinity]) {
          const result = await read(
            encode(mark + text.replaceAll("\n", end)),
            undefined,
            chunkBytes,
          );
          assert.deepEqual(result, { entries, lines, error: "", notes: [] });
        }
      }
    }
  }
});

Deno.test("A key is its fields as written: nested, joined, or as a tuple", async () => {
  const cases = [
    ["--key id", `{"a":1, "id" : -1.50E+3 ,"b":2}`, "-1.50E+3"],
    ["--key id", `{"x":{"id":1},"id":7.0,"y":{"id":2}}`, "7.0"],
    ["--key id", `{"name":"id","id":8}`, "8"],
    ["--key id", `{"x":{"id":1},"\\u0069d":9}`, "9"],
    ["--key u.id", `{"id":1,"u":{"id":9007199254740993}}`, "9007199254740993"],
    ["--key u.id", `{"u":{"id":1},"u.id":2}`, "2"],
    ["--key a.1", `{"1":5,"a":[6,7]}`, "7"],
    ["--key b --key a", `{"a":1,"b":"x"}`, "x/1"],
    ["--key b --key a --keys tuple", `{"a":1,"b":"x"}`, `["x",1]`],
    ["--key a --keys tuple", `{"a":9007199254740993}`, `[9007199254740993n]`],
  ];
  for (const [flags, line, key] of cases) await assertGives(line, flags, [`${key} ${line}`]);
  await assertGives(`a,b\n01,x`, "--key a --keys tuple", [`["01"] {"a":"01","b":"x"}`]);
  await assertGives(`{"id":1,"n":9007199254740993}`, "--key id --values structured", [
    `1 {"id":1,"n":9007199254740993n}`,
  ]);
});

Deno.test("What cannot be stored is refused with its place and its cause", async () => {
  const cases = [
    [utf16('\ufeff{"id":1}\n{}').subarray(0, -1), /^line 2: it is not valid UTF-16LE/],
    [utf16("\ufeff{\ud800}"), /not valid UTF-16LE/],
    [latin1(`{"id":"\xf6"}`), /not valid UTF-8/],
    [Buffer.from("fffe00007b000000", "hex"), /UTF-32/],
    [Buffer.from("504b0304", "hex"), /spreadsheet/],
    [gzipSync(CSV).subarray(0, -12), /gzip data is damaged or cut short/],
    [`[{"id":1},\n{"id":2}`, /^line 2 \(record 2\): the file ends before its JSON array does/],
    [`[{"id":1},{"id":`, /ends before this record does/],
    [`[{"id":1} {"id":2}]`, /expected "," or "]"/],
    [`[{"id":1},]`, /expected a JSON object/],
    [`[{"id":1}] 2`, /nothing after the JSON array/],
    [`[{"id":1\n2}]`, /not valid JSON/],
    [`[1]`, /expected a JSON object/],
    [`{"id":1}\n[]`, /^line 2: it is a JSON array/],
    [`{\n"id":1}`, /several lines/],
    [`{"id":1}\nnull`, /not a JSON object/],
    [`{"id":1},`, /not valid JSON/],
    [`{"ID":1}`, /no field "id" \(it has "ID"\)\. Did you mean "ID"/],
    [`{"u":{"ID":1}}`, /Did you mean "u.ID"/, "--key u.id"],
    [`{}`, /no field "toString"/, "--key toString"],
    [`{"id":null}`, /"id" is null/],
    [`{"id":"\\ud800"}`, /lone surrogate/],
    [`{"id":"${"k".repeat(65_536)}"}`, /key has 65,536 bytes/],
    [`id\tname`, /looks like CSV \("id\\tname"\)\. Add --key COLUMN$/, ""],
    [`id,name`, /looks like CSV.* Add --format csv$/, "--key id --format jsonl"],
    [`{"n":1,"data":[{"id":1}]}`, /"data" holds such records.*jq -c '\.data\[\]'/],
    [`{"a":1,"u":{"n":2}}`, /give --key once for each/, "--key a,u.n"],
    [`{"id":1}`, /"id", which no export has.*--key FIELD/, ""],
    [`{"key":"a"}`, /no field "value"/, ""],
    [`{"key":["a"],"value":""}`, /add --keys tuple/, ""],
    [`{"key":"a","value":{}}`, /an object, not a string.*--key FIELD.*--values/, ""],
    [`{"key":"a","keyHex":"61","value":""}`, /both "key" and "keyHex"/, ""],
    [`{"keyHex":"6","value":""}`, /not pairs of hex digits/, ""],
    [`{"key":"a","valueBase64":"@"}`, /not base64/, ""],
    [`{"key":"a","value":"","expiresAt":"soon"}`, /"expiresAt" is a string/, ""],
  ];
  for (const [file, message, flags] of cases) {
    assert.match((await read(file, flags)).error, message);
  }
});
