# What the scripts in this folder share.

SECONDS_A_STEP=900

fail() {
    echo "$0: $*" >&2
    exit 1
}

# Runs a command, and names it if it fails or hangs.
step() {
    timeout --kill-after=10 "$SECONDS_A_STEP" "$@" </dev/null || fail "this step failed or timed out: $*"
}

require_micromamba() {
    command -v micromamba >/dev/null || fail "micromamba is missing. Install it: it fetches the other Pythons."
}

# usage: fetch_python VERSION FOLDER [OPTION...]
fetch_python() {
    step env MAMBA_ROOT_PREFIX="$2.downloads" micromamba create --quiet --yes \
        --override-channels --channel conda-forge --prefix "$2" "${@:3}" "python=$1"
    rm -rf "$2.downloads"
}
