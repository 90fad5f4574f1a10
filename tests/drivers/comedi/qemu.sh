#!/bin/bash
# qemu.sh PROGRAM [ROOT]: runs the program beside the comedi_test module, in a virtual machine with
# no disk and no network. ROOT holds boot/ and lib/modules/ of a Debian kernel; the default is /.
set -euo pipefail
program=$1 root=${2:-}

for tool in qemu-system-x86_64 busybox cpio; do
    command -v $tool >/dev/null || {
        echo "$tool is missing; install qemu-system-x86, busybox-static and cpio" >&2
        exit 2
    }
done
kernel=$(find "$root/boot" -name 'vmlinuz-*' | sort -V | tail -n 1)
[ -r "$kernel" ] || {
    echo "No kernel in $root/boot; install linux-image-amd64, or unpack it and set KERNEL_ROOT" >&2
    exit 2
}

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
image=$scratch/image
mkdir -p "$image/dev"
cp "$program" "$image/program"
cp "$(command -v busybox)" "$image"
ldd "$program" | grep -o '/[^ ]*' | xargs cp -L --parents -t "$image"
find "$root/lib/modules/${kernel##*/vmlinuz-}" \( -name 'comedi.ko*' -o -name 'comedi_test.ko*' \) \
    -exec cp {} "$image" \;
cat >"$image/init" <<'END'
#!/busybox sh
/busybox mount -t devtmpfs dev /dev
/busybox insmod /comedi.ko* && /busybox insmod /comedi_test.ko* && /program
/busybox poweroff -f
END
chmod +x "$image/init"
(cd "$image" && find . | cpio --quiet -o -H newc) >"$scratch/initrd"

timeout 300 qemu-system-x86_64 -m 256 -nographic -vga none -nic none -no-reboot \
    -kernel "$kernel" -initrd "$scratch/initrd" -append 'console=ttyS0 quiet panic=-1' \
    </dev/null | tee "$scratch/output"
grep -q '^All passed' "$scratch/output"
