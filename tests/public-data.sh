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

# The same for the folder of awkward files, which has a script `check` and the right values in `cases.json`.
if [[ -n ${SKETCHD_AWKWARD_FILES:-} ]]; then
  SKETCHD_AWKWARD_FILES=$(cd "$SKETCHD_AWKWARD_FILES" && pwd)
  export SKETCHD_AWKWARD_FILES
elif [[ -f ../shared/files/check ]]; then
  export SKETCHD_AWKWARD_FILES=$PWD/../shared/files
fi
