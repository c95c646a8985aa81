# Sourced from the repository's root. Each `find_` puts a program on the path, and fetches it if it is missing.

target=$(mkdir -p "${CARGO_TARGET_DIR:-target}" && cd "${CARGO_TARGET_DIR:-target}" && pwd)

step() { printf '\n== %s\n' "$*"; "$@"; }

apt_get() {
  ((EUID)) || apt-get -qq update
  DEBIAN_FRONTEND=noninteractive step apt-get -qq "$@"
}

# The feature `kafka` is built against it.
find_openssl() {
  pkg-config --exists openssl 2>/dev/null || apt_get install --yes --no-install-recommends libssl-dev pkg-config make
}

# find_installed PROGRAM PACKAGE
find_installed() {
  command -v "$1" >/dev/null || apt_get install --yes --no-install-recommends "$2"
}

# find_in_conda PROGRAM PACKAGE. Fails without micromamba.
find_in_conda() {
  PATH=$PATH:$target/conda/$1/bin
  command -v "$1" >/dev/null && return
  command -v micromamba >/dev/null && step micromamba create --yes --quiet --prefix "$target/conda/$1" -c conda-forge "$2"
}

# find_unpacked PROGRAM PACKAGE... For Debian's packages that would start a service if they were installed.
find_unpacked() {
  local program=$1 folder=$target/debian/$1 packages package
  shift
  PATH=$PATH:/usr/sbin:$folder/usr/sbin:$folder/usr/bin
  command -v "$program" >/dev/null && return
  ((EUID)) || apt-get -qq update
  packages=$(apt-get install --simulate --no-install-recommends "$@" | awk '$1 == "Inst" { print $2 }')
  # Libraries start nothing, and the program finds them only where they are installed.
  if grep -q '^lib' <<<"$packages"; then
    apt_get install --yes --no-install-recommends $(grep '^lib' <<<"$packages")
  fi
  mkdir -p "$folder"
  (cd "$folder" && rm -f ./*.deb && apt_get download "$@" && for package in ./*.deb; do dpkg-deb --extract "$package" .; done)
}
