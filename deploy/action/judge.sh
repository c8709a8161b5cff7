#!/usr/bin/env bash
# The step of action.yml that runs Keyshift. It exits with the worst of Keyshift's exit codes.
set -euo pipefail

worst=0

fail() {
  echo "::error title=Keyshift::$1"
  exit 2
}

keyshift() {
  node "$GITHUB_ACTION_PATH/dist/src/cli/main.js" "$@"
}

# Prints annotations, and adds a table to the job's summary.
judge() {
  local code=0
  keyshift "$@" --format github || code=$?
  if ((code < 2)); then { keyshift "$@" --format markdown || true; echo; } >>"$GITHUB_STEP_SUMMARY"; fi
  if ((code > worst)); then worst=$code; fi
}

diff_with_base() {
  [[ -n $ACTION_BASE ]] || fail "There is no base commit. Outside a pull request, give the input base."
  local commit
  if ! commit=$(git rev-parse --quiet --verify --end-of-options "$ACTION_BASE^{commit}"); then
    # A checkout is shallow by default.
    git fetch --quiet --depth 1 --end-of-options origin "$ACTION_BASE" ||
      fail "The base commit cannot be fetched. Check out with fetch-depth: 0."
    commit=FETCH_HEAD
  fi
  # The whole tree, as a document may refer to other files.
  old=$(mktemp -d)
  trap 'rm -rf "$old" "$old.index"' EXIT
  GIT_INDEX_FILE=$old.index git read-tree "$commit"
  GIT_INDEX_FILE=$old.index git checkout-index --all --prefix="$old/"
  for file in "${files[@]}"; do
    if [[ -f $file && ! -e $old/$file ]]; then
      echo "::notice title=Keyshift::$file is new, so there is nothing to compare it with."
    else
      judge diff "$old/$file" "$file"
    fi
  done
}

files=()
while read -r line; do
  [[ -z $line ]] || files+=("$line")
done <<<"${ACTION_FILES//$'\r'/}"
((${#files[@]} > 0)) || fail "The input files is empty. Name a signature or a document."

case $ACTION_COMMAND in
  diff) diff_with_base ;;
  check) judge check "${files[@]}" ;;
  *) fail "The input command is neither diff nor check." ;;
esac
exit "$worst"
