#!/usr/bin/env bash
# Usage: fuzz/seeds.sh WINDROW FOLDER
# Writes a small valid input for each fuzz target to FOLDER/TARGET/. WINDROW is the command.
set -euo pipefail
windrow=$1
folder=$2

# Keeps standard input for the target $1, and for detection. The last byte chooses no option.
count=0
seed() {
  mkdir -p "$folder/$1" "$folder/auto"
  count=$((count + 1))
  cat - <(printf '\0') >"$folder/$1/seed-$count"
  [[ $1 == auto ]] || cp "$folder/$1/seed-$count" "$folder/auto/"
}
text() { seed "$1" < <(printf '%b' "$2"); }

text text '# Nodes: 3 Edges: 2\n1 2 0.5\n2 3.0 1e3\n'
text text 'Title,,\nSource,Target,Type,Weight\n"a ""b""","c\r\nd",Directed,"1,5"\n#e,f,Directed,2\n'
text text "sep=;\n:START_ID(P);:END_ID(P);w:float\n007;-1;1.000,5\n"
text text "a b {'x': [1], 'weight': np.float64(2)}\nb c {}\n"
text mtx '%%MatrixMarket matrix coordinate real skew-symmetric\n3 3 2\n2 1 5\n3 1 -1\n'
text mtx '%%MatrixMarket matrix array complex general\n1 2\n1 0\n0 1\n'
text metis '3 2 011 2\n1 1 2 5\n1 1 1 5 3 6\n1 1 2 6\n'
text metis '3 2 100\n2 3\n\n\n'
text dimacs 'c x\np sp 3 2\na 1 2 5\na 2 3 1\n'
text konect '% bip weighted\n% 2 2 2\n1 1 5\n2 1 6\n'
text ligra 'WeightedAdjacencyGraph\n2\n2\n0\n1\n1\n0\n7\n8\n'
text adjlist '#\n# GMT x\n1 2 3\nx 1\n9\n'
text multiline-adjlist "#\n# GMT x\na 2\nb {}\nc {'weight': 3}\n"
text graphchi '1 2 2 3\n2 1 3\n9 0\n'
text npy "\x93NUMPY\x01\x00\x38\x00{'descr': '|u1', 'fortran_order': False, 'shape': (2,3)}abcdef"
text binary32 '\x01\x00\x00\x00\x02\x00\x00\x00'
text binary64 '\x01\x00\x00\x00\x00\x00\x00\x00\x02\x00\x00\x00\x00\x00\x00\x00'
text graphml '<graphml><key id="w" attr.name="weight"><default>2</default></key><graph edgedefault="undirected">
<node id="a"/><edge source="a" target="b" directed="true"><data key="w">3</data></edge></graph></graphml>'
text gexf '<gexf><graph><attributes class="edge"><attribute id="0" title="weight"/></attributes>
<edge source="1" target="2" type="directed"><attvalue for="0" value="2"/></edge><edge source="2" target="3"/></graph></gexf>'
text gml 'graph [ directed 1 node [ id 1 label "a&#235;" x [ y 1 ] ] node [ id 2 label "b" ] edge [ source 1 target 2 weight 3 ] ]'
text pajek '*Vertices 2\n1 "a"\n2 b\n*Arcs\n1 2 3\n*Edgeslist\n1 2 1\n*Matrix\n0 1\n2 0\n'
text json '{"directed": false, "nodes": [{"id": 1}], "links": [{"data": {"source": 1, "target": "a", "weight": 2}}]}'
text json '{"src": 1, "dst": 2}\n[1, 2, {"weight": 3}]\n[[3, 4]]\n'
text ntriples '<a> <p> <\\u00E9> .\n_:x <p> "y"@en .\n'
text gdf "nodedef>name\na\nedgedef>node1,node2,directed BOOLEAN,weight\n'a',b,true,2\nb,c,false,1\n"
text tgf '1 a\n2 b\n#\n1 2 c\n'
text lgl '# a\nb 0.5\n# b\nc\n'
text tntp '<NUMBER OF NODES> 2\n<NUMBER OF LINKS> 1\n~ from to length ;\n1 2 3 ;\n'
text webgraph '\x35\x3a\x4a\x5b\x6b\xaf\xff\xff'
seed auto < <(tar c --blocking-factor 1 -C "$folder/tgf" .)
for packer in gzip zstd bzip2 xz 'zip -q' 'iconv -t UTF-16'; do
  seed auto < <(printf '1 2\n3 4\n' | $packer)
done

mkdir -p "$folder"/{decoder,deflate,events,features,manifest,model}
printf 'A title;;\n\nx;id;y\n0,5;1;"1e3"\n-1,234;2;7\n' >"$folder/features/titled"
printf 'a 1 2\nc 0 0\nb 3.5 nan\n' >"$folder/features/bare"
seq 9000 | gzip --rsyncable | head -c 9000 >"$folder/deflate/seed"
cp "$(dirname "$0")/../tests/fixtures/format-1/model.safetensors" "$folder/model/"
cp "$(dirname "$0")/../tests/fixtures/format-2/model.safetensors" "$folder/model/branches"
printf '\x06+ 1 2 0.5\n- 3\n= 4 1 2\n@ 5 1\n{"vertex": 1, "features": [1]}\n' >"$folder/events/lines"
printf '\x02A title\nto;from\n-a;b\ndelete;a;b\n \\\\t\\x41 \n' >"$folder/events/words"
printf '[{"vertex": "a", "x": NaN},\n{"vertex": "#b\\t", "x": 1}]\x80' >"$folder/json/list"
printf '# Windrow: backslashes in ids are escapes\n"a""\\t"\t\\x20b\n\0' >"$folder/text/escapes"
printf '\x0eop,source,target,weight,type\ndelete,"a ""b""",c,2,x\n' >"$folder/events/table"
printf 'a b 0.5 x\nb c 2 y\nc a 7 x\n' |
  "$windrow" shard - -o "$folder/store" --weighted --type-column 4 --force --quiet
head -n -2 "$folder/store/manifest.json" >"$folder/manifest/seed"
for part in "$folder"/store/*.windrow; do
  head -c -16 "$part" >"$folder/decoder/${part##*/}"
  cat <(printf '\x02\0\0\0\0\0\x02\0') <(head -c -16 "$part") >"$folder/decoder/edges-${part##*/}"
done

# A frame for the service $1 with the body $2, of less than 256 bytes.
frame() { printf '%b' "WR\x06\x0$1\0\0\0\0$(printf '\\x%02x' "$(printf '%b' "$2" | wc -c)")\0\0\0$2"; }
word() { printf '\\x%02x\\0\\0\\0\\0\\0\\0\\0' "$@"; }
half='\0\0\0\0\0\0\xe0\x3f'
mkdir -p "$folder/network"
for kind in {0..14}; do
  frame 1 "$(word "$kind" 1 1 3 1)$half$half$(word 0 2 0 2 2 1 1)" >"$folder/network/query-$kind"
done
frame 1 "$(word 15 1 1 3 1)$half$half$(word 1 2 0 2 2 1 1 1 2)" >"$folder/network/query-typed"
frame 0 "$(word 0 99 1 1)\0\0\0\0" >"$folder/network/rows"
frame 4 "$(word 0 1 0 9)" >"$folder/network/postings"
frame 5 "$(word 0 4 1)\x01\0\0\0" >"$folder/network/vertices"
name="$(word 1)w"
{
  frame 2 "\0$name$(word 4 2 2)$half$(word 1)$half$(word 1 0 0 1)"
  frame 2 "\x0b$name$(word 3)dot$name$(word 1 2 3 0)"
  frame 2 "\x0b$name$(word 4)axpy$name$(word 1 2 3 1)\0\0\0\x3f"
  for operation in {1..5} 7 8 9 a 6; do frame 2 "\x0$operation$name$(word 1 3 2)$half"; done
} >"$folder/network/parameters"
