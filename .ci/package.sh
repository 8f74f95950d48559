#!/usr/bin/env bash
# Proves that the tarball, and an install from git, work outside the checkout and with no dev dependency.
set -euo pipefail
checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

(cd "$checkout" && npm pack --silent --pack-destination "$work")
for source in "$work"/bridgelet-anchor-*.tgz "git+file://$checkout"; do
  project=$(mktemp -d "$work/project-XXXXXX")
  cp "$checkout"/test/package/* "$project"
  cd "$project"
  echo '{ "private": true, "type": "module" }' >package.json
  npm install --silent --no-audit --no-fund --allow-git=all "$source" express@5
  if [[ -e node_modules/typescript || -e node_modules/esbuild || -e node_modules/jest ]]; then
    echo "Installing $source brought a dev dependency along." >&2
    exit 1
  fi
  node use.js
  "$checkout/node_modules/.bin/tsc" --noEmit --strict --module nodenext --types node \
    --typeRoots "$checkout/node_modules/@types" typed.mts
done
