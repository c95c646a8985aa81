# Sourced from the repository's root by the scripts that need Python packages.

# install_venv FOLDER LIST. The copy of the list records a finished install, so that a changed list or a broken install
# is done again.
install_venv() {
  cmp -s "$2" "$1/requirements.txt" && return
  echo "Installing $2"
  python3 -m venv --clear "$1"
  "$1/bin/pip" install --quiet --disable-pip-version-check --no-compile -r "$2"
  cp "$2" "$1/requirements.txt"
}
