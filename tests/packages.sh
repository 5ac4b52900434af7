# shellcheck shell=bash
# For the scripts beside this one.

# Runs a command as root.
as_root() {
    if [ "$(id -u)" = 0 ]; then env DEBIAN_FRONTEND=noninteractive "$@"; else sudo env DEBIAN_FRONTEND=noninteractive "$@"; fi
}

# Installs Debian packages, or says what is needed.
install() {
    local need=$1
    shift
    if ! { command -v apt-get && as_root apt-get update -qq && as_root apt-get install -y -qq --no-install-recommends "$@"; } >/dev/null; then
        echo "The tests need $need. On Debian: apt-get install $*" >&2
        exit 1
    fi
}
