#!/bin/sh
# Redirects the plain HTTP that apps in this network namespace send to the sidecar's outbound port.
#
#   capture.sh [install|remove]
#
# It needs NET_ADMIN and NET_RAW, and is safe to run again. Its settings are variables:
#
#   KEYSHIFT_CAPTURE_UID      the user that the sidecar runs as, and no app does (required)
#   KEYSHIFT_CAPTURE_PORTS    destination ports to capture, all of them plain HTTP/1 (default 80,8080)
#   KEYSHIFT_CAPTURE_TO       the sidecar's outbound port (default 7470)
#   KEYSHIFT_CAPTURE_EXCLUDE  IPv4 addresses or ranges to leave alone (default none)
#   KEYSHIFT_CAPTURE_IPTABLES the command, for hosts that need iptables-legacy (default iptables)
set -euf

chain=KEYSHIFT_OUTBOUND
uid=${KEYSHIFT_CAPTURE_UID:-}
ports=$(printf %s "${KEYSHIFT_CAPTURE_PORTS:-80,8080}" | tr , ' ')
to=${KEYSHIFT_CAPTURE_TO:-7470}
excluded=$(printf %s "${KEYSHIFT_CAPTURE_EXCLUDE:-}" | tr , ' ')
iptables=${KEYSHIFT_CAPTURE_IPTABLES:-iptables}

fail() {
  printf '%s\n  fix: %s\n' "$1" "$2" >&2
  exit 2
}

nat() {
  "$iptables" -w -t nat "$@"
}

need_port() {
  case $2 in
    '' | *[!0-9]* | ??????*) ;;
    *) [ "$2" -ge 1 ] && [ "$2" -le 65535 ] && return ;;
  esac
  fail "$1 holds something that is not a port." "Use numbers from 1 to 65535."
}

remove() {
  while nat -D OUTPUT -p tcp -j "$chain" 2>/dev/null; do :; done
  if nat -F "$chain" 2>/dev/null; then nat -X "$chain"; fi
}

check_settings() {
  case $uid in
    '' | *[!0-9]*) fail "KEYSHIFT_CAPTURE_UID is not a number." "Set it to the user id that the sidecar runs as." ;;
  esac
  need_port KEYSHIFT_CAPTURE_TO "$to"
  for port in $ports; do need_port KEYSHIFT_CAPTURE_PORTS "$port"; done
  for range in $excluded; do
    printf %s "$range" | grep -Eq '^[0-9]{1,3}(\.[0-9]{1,3}){3}(/[0-9]{1,2})?$' ||
      fail "KEYSHIFT_CAPTURE_EXCLUDE holds something that is not an IPv4 range." "Use the form 192.0.2.0/24."
  done
}

install() {
  nat -N "$chain"
  # The sidecar's own calls, or they would come straight back to it.
  nat -A "$chain" -m owner --uid-owner "$uid" -j RETURN
  # Calls that stay in this namespace, such as the app's to itself.
  nat -A "$chain" -o lo -j RETURN
  # Link-local services, such as a cloud's metadata, are never producers.
  for range in 169.254.0.0/16 $excluded; do nat -A "$chain" -d "$range" -j RETURN; done
  for port in $ports; do nat -A "$chain" -p tcp --dport "$port" -j REDIRECT --to-ports "$to"; done
  # Last, so that the chain is never in force half built.
  nat -A OUTPUT -p tcp -j "$chain"
}

action=${1:-install}
case $action in
  install) check_settings ;;
  remove) ;;
  *) fail "The only argument is install or remove." "Give one of them, or none." ;;
esac
nat -S OUTPUT >/dev/null || fail "The nat table cannot be read." "Install iptables, and run this with NET_ADMIN and NET_RAW."
remove
if [ "$action" = install ]; then install; fi
