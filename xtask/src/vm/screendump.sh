#!/bin/sh
# screendump NAME [HEAD]: has QEMU save what a head of the virtio card shows as /run/out/NAME.png.
rm -f "/run/out/$1.png"
echo "@screendump $1 ${2:-0}" >/dev/console
for _ in $(seq 300); do
    [ -e "/run/out/$1.png" ] && exit
    sleep 0.1
done
echo "screendump: QEMU saved no picture" >&2
exit 1
