#!/usr/bin/env bash
# tidy.sh FILE OBJECT: runs clang-tidy on a unit whose object is up to date. A clean result is remembered under
# a hash of all that could change it, so it also serves other checkouts.
set -euo pipefail
source tools/setup/install.sh
file=$1
object=$2

key=$({
  echo "$TIDY_IDENTITY"
  compile=$(ninja -C "$BUILD" -t commands -s "$object")
  echo "${compile//"$PWD"/.}"
  cd "$BUILD"
  ninja -t deps "$object" | sed -n 's/^    //p' | xargs -d '\n' cat
} | b2sum -l 160)
result=$cache/lint/${key%% *}
[[ ! -e $result ]] || exit 0

echo "clang-tidy $file"
if ! output=$(clang-tidy-22 -p "$BUILD" --config-file .clang-tidy --quiet "$file" 2>&1); then
  echo "$output"
  exit 1
fi
mkdir -p "$cache/lint"
touch "$result"
