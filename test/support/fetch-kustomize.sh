#!/bin/sh
# Unpacks Debian's kustomize under node_modules/.cache, where the tests look first. Debian 12 has none, so it
# comes from Debian 13, through package lists of its own that leave the system as it is.
set -eu

cache=$(cd "$(dirname "$0")/../.." && pwd)/node_modules/.cache/kustomize
if [ ! -x "$cache/usr/bin/kustomize" ]; then
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
  [ -n "$mirror" ] || { echo "apt knows no Debian mirror. Run apt-get update, or install kustomize 5 yourself." >&2; exit 2; }
  mkdir -p "$cache/lists/partial"
  cd "$cache"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror trixie main" >sources.list
  set -- -qq -o "Dir::Etc::SourceList=$cache/sources.list" -o Dir::Etc::SourceParts=- \
    -o "Dir::State::Lists=$cache/lists" -o "Dir::Cache=$cache" -o APT::Sandbox::User="$(id -un)"
  apt-get "$@" update >&2
  apt-get "$@" download kustomize >&2
  dpkg-deb --extract kustomize_*.deb .
  rm -r lists kustomize_*.deb
fi
