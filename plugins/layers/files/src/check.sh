# Has each script's own interpreter say whether the modules that it loads at its start are here.
broken=
for script; do
    line=$(head -c 256 "./$script" | tr -d '\0' | head -n 1)
    case $line in '#!'*) ;; *) continue ;; esac
    interpreter=$(printf '%s\n' "${line#??}" | tr ' \t' '\n\n' | grep -E '(^|/)(python|perl)[0-9.]*$' | head -n 1)
    command -v "$interpreter" >/dev/null || interpreter=${interpreter}3
    command -v "$interpreter" >/dev/null || continue
    case ${interpreter##*/} in
    python*) lacking=$("$interpreter" -B "$SINEW_SCRATCH/imports.py" "$script" || true) ;;
    perl*) lacking=$("$interpreter" -c "./$script" 2>&1 | sed -n "s|^Can't locate \([^ ]*\)\.pm in @INC.*|perl:\1|p" | sed 's|/|::|g') ;;
    esac
    [ -n "$lacking" ] || continue
    broken="$broken x"
    message="$script needs what is not here; see: sinew require $(echo $lacking)"
    echo "$message" >&2
    echo "note=$message" >>"$SINEW_REPORT"
done
[ "$(echo $broken | wc -w)" -lt $# ]
