# Sourced by the other scripts. Installs what is missing, and only that.
# shellcheck shell=bash

export PATH="$PATH:${CARGO_HOME:-$HOME/.cargo}/bin"
missing=()

has() { command -v "$1" >/dev/null; }
has_library() { PATH="$PATH:/sbin:/usr/sbin" ldconfig -p | grep -F "$1" >/dev/null; }
has_vulkan_driver() { compgen -G "/usr/share/vulkan/icd.d/*.json" >/dev/null || compgen -G "/etc/vulkan/icd.d/*.json" >/dev/null; }

need_build_tools() {
    has c++ || missing+=(g++)
    has cargo || has curl || missing+=(curl ca-certificates)
}

need_graphics() {
    has_library libvulkan.so.1 || missing+=(libvulkan1)
    has_vulkan_driver || missing+=(mesa-vulkan-drivers)
}

need_x_libraries() {
    has_library libxkbcommon-x11.so.0 || missing+=(libxkbcommon-x11-0)
    has_library libX11-xcb.so.1 || missing+=(libx11-xcb1)
    has_library libXcursor.so.1 || missing+=(libxcursor1)
    has_library libXi.so.6 || missing+=(libxi6)
}

need_test_tools() {
    has Xvfb || missing+=(xvfb)
    has xdotool || missing+=(xdotool)
    has xclip || missing+=(xclip)
    has xwd || missing+=(x11-apps)
    has_library libEGL.so.1 || missing+=(libegl1)
    has_library libEGL_mesa.so.0 || missing+=(libegl-mesa0)
    compgen -G "/usr/lib/*/dri/swrast_dri.so" >/dev/null || missing+=(libgl1-mesa-dri)
}

need_packaging_tools() {
    has dpkg-deb || missing+=(dpkg)
    has objdump || missing+=(binutils)
}

install_packages() {
    [ ${#missing[@]} -gt 0 ] || return 0
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo)
    if ! has apt-get || { [ ${#as_root[@]} -gt 0 ] && ! has sudo; }; then
        echo "eyepoint needs these, by their Debian names; please install them and try again: ${missing[*]}" >&2
        exit 2
    fi
    echo "Installing with apt-get: ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

install_rust() {
    has cargo && return
    echo "Installing Rust with rustup, from https://sh.rustup.rs" >&2
    curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path
}

# The arguments name the needs. macOS and Windows bring their own graphics drivers and windows.
set_up() {
    if [ "$(uname -s)" = Linux ]; then
        for need in "$@"; do "need_$need"; done
        install_packages
    fi
    install_rust
}

has_display() { [ "$(uname -s)" != Linux ] || [ -n "${DISPLAY:-}${WAYLAND_DISPLAY:-}" ]; }
