#!/bin/bash
# The manual's links lead somewhere, its generated tables are current, and its commands and those of
# --help run as printed.
# shellcheck source=tests/support/script.sh
. "$FEF_SOURCE/tests/support/script.sh"
pages=("$FEF_SOURCE"/*.md "$FEF_SOURCE"/doc/*.md "$FEF_SOURCE"/doc/*/*.md)

anchors() { sed -n 's/^#\+ //p' "$1" | tr 'A-Z ' 'a-z-' | tr -cd 'a-z0-9_\n-'; }

check_links() {
    local link file target
    while read -r link; do
        file=${link%%#*}
        target=${1%/*}/${file:-${1##*/}}
        [ -e "$target" ] || fail "$1 links to $link, which is not there"
        [[ $link != *#* ]] || grep -qxF -- "${link#*#}" <(anchors "$target") ||
            fail "$1 links to $link, which has no such heading"
    done < <(grep -oE '\]\([^):]+\)' "$1" | tr -d ']()')
}

# A test program is named without its .c, and the firmware is only in the build folder.
check_paths() {
    local path
    while read -r path; do
        [[ -e $FEF_SOURCE/$path || -e $FEF_SOURCE/$path.c || $path == *.hex ]] ||
            fail "$1 names $path, which is not there"
    done < <(grep -oP '`\K(engine|drivers|db|recipes|ui|src|tests)/[\w./-]*' "$1")
}

# Those that stand on lines of their own, without their comments.
commands() { sed -nE 's/ +# .*//; s/^( {4,})?(build\/)?((fef|printf) )/\3/p' "$1"; }

# These, and two whole pages, need a terminal, a real machine, a slicer, an unfinished build or much
# time. With --help, fef still refuses an unknown command or option.
only_parsed='^fef (--|demo|doctor|resume|stop|compare|tune)'

# run_commands NAME: those on standard input, in order, in a fresh home. Leaves their output there.
# A build is cut to its first layer.
run_commands() {
    local line
    mkdir "$1"
    while read -r line; do
        [[ $1 != machine-setup.md && $1 != slicing.md && ! $line =~ $only_parsed ]] ||
            line="${line%% [>|]*} --help"
        line=${line/#fef run /fef run --layers 1 }
        (cd "$1" && XDG_DATA_HOME=$PWD eval "$line") </dev/null >>"$1/printed" 2>err ||
            fail "$1: '$line' failed: $(tail -n 3 err)"
    done
}

for page in "${pages[@]}"; do
    check_links "$page"
    check_paths "$page"
    commands "$page" | run_commands "${page##*/}"
    [[ $page != */doc/* ]] || expect_text "$FEF_SOURCE/README.md" "(${page#"$FEF_SOURCE"/})"
done
for page in "$FEF_SOURCE"/doc/reference/*.md; do
    "$FEF_BUILD/make_reference" <"$page" >current.md
    diff "$page" current.md || fail "$page is out of date; run make manual"
done
expect_text store.md/printed "Build 1 done"

# The one sample of output.
sed -n '/^Bead /,/can be built/p' "$FEF_SOURCE/doc/reference/planning.md" |
    diff - <(head -n 7 planning.md/printed) || fail "planning.md shows another preflight"

fef --help | sed -n 's/^ *\$ //p' | run_commands help
expect_text help/printed "tau = "
