#!/bin/sh
# A tour of NorDB on synthetic events, in a database that is thrown away afterwards.
# Usage: demo.sh FOLDER_FOR_THE_RESULTS
set -eu
examples=$(dirname "$0")
results=$1
mkdir -p "$results"
unset NORDB_URL
NORDB_HOME=$(mktemp -d)
chmod 711 "$NORDB_HOME"
export NORDB_HOME
trap 'nordb server stop > /dev/null; rm -rf "$NORDB_HOME"' EXIT

run() {
    printf '\n$ %s\n' "$*"
    "$@"
}

run nordb insert --type A "$examples/automatic.nordic"
run nordb insert --type REV "$examples/bulletin.nordic"
run nordb search --date 2024-03
run nordb search --felt --all-solutions
run nordb show 2
run nordb search --type REV -o "$results/reviewed.nordic"
run cmp "$results/reviewed.nordic" "$examples/bulletin.nordic"
echo "The export is the inserted file, byte for byte."
