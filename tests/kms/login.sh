# Boots what a user's machine has, in namespaces of its own: greetd on the seventh console, under
# systemd and logind, or else beside the guest's seatd.
set -e
mkdir -p /mnt/run
mount -t tmpfs run /mnt/run
mkdir /mnt/run/udev
mount --bind -o ro /run/udev /mnt/run/udev
if [ "$1" = seatd ]; then
    touch /mnt/run/seatd.sock
    mount --bind /run/seatd.sock /mnt/run/seatd.sock
fi
mount --no-mtab --move /mnt/run /run
mount -t tmpfs tmp /tmp
[ "$1" = seatd ] && exec env -i /usr/sbin/greetd

# Nothing starts but what a login needs.
for units in /lib/systemd/system/*.target.wants /etc/systemd/system /etc/systemd/user /etc/xdg/autostart; do
    [ ! -d "$units" ] || mount -t tmpfs units "$units"
done
cat >/etc/systemd/system/login.target <<END
[Unit]
Wants=systemd-journald.service dbus.socket systemd-logind.service greetd.service
END
mkdir /etc/systemd/system/greetd.service.d
printf '[Unit]\nAfter=systemd-logind.service\n' >/etc/systemd/system/greetd.service.d/order.conf
mount -t cgroup2 cgroup /sys/fs/cgroup
mount --bind /dev/null /dev/console
exec env -i container=test SYSTEMD_GENERATOR_PATH=/nowhere /lib/systemd/systemd --unit=login.target
