"""Other platforms, emulated on an x86-64 Debian machine: Windows under wine, and AArch64 under qemu."""
