# Starts the guest's services, runs the job and powers off.
export PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:/run/bin
export HOME=/root LANG=C.UTF-8 XDG_RUNTIME_DIR=/run/user WAYFLINGER_GUEST=1
/lib/systemd/systemd-udevd --daemon 2>/dev/null
udevadm trigger --subsystem-match=drm --subsystem-match=input
udevadm settle
seatd -l silent &
while [ ! -e /run/seatd.sock ] && kill -0 $!; do sleep 0.05; done
# For sway, which refuses to run as root.
chmod a+rw /run/seatd.sock
sh /run/job/command
echo $? >/run/job/status
sync
busybox poweroff -f
