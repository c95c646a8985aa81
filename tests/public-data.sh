# Sourced from the repository's root. Exports SKETCHD_PUBLIC_DATA if there is a folder of public data sets, and unsets it
# if there is none. A folder that was asked for by name must exist, so that a typing error cannot turn checks off.

if [[ -n ${SKETCHD_PUBLIC_DATA:-} ]]; then
  [[ -d $SKETCHD_PUBLIC_DATA ]] || { echo "SKETCHD_PUBLIC_DATA is not a folder: $SKETCHD_PUBLIC_DATA" >&2; exit 2; }
  # Absolute, because cargo runs each test in its crate's folder.
  SKETCHD_PUBLIC_DATA=$(cd "$SKETCHD_PUBLIC_DATA" && pwd)
  export SKETCHD_PUBLIC_DATA
elif [[ -d ../shared/data ]]; then
  export SKETCHD_PUBLIC_DATA=$PWD/../shared/data
else
  unset SKETCHD_PUBLIC_DATA
fi
