#!/bin/busybox sh
# The guest's first process. Its root is the host's, under a layer in memory that takes all writes.
# The kernel's command line sets $cards to the lists of modules to load.
set -e
/bin/busybox --install -s /bin
mkdir /host /scratch /root-next

for list in base $(echo "$cards" | tr , ' '); do
    while read -r module options; do
        if [ -e "/modules/$module" ]; then
            insmod "/modules/$module" $options
            rm "/modules/$module"
        fi
    done <"/modules/$list"
done

share() { mount -t 9p -o "trans=virtio,msize=512000$3" "$1" "$2"; }
share host /host ,ro,cache=loose
mount -t tmpfs scratch /scratch
mkdir /scratch/upper /scratch/work
mount -t overlay -o lowerdir=/host,upperdir=/scratch/upper,workdir=/scratch/work root /root-next

cd /root-next
mount -t proc proc proc
mount -t sysfs sysfs sys
mount -t debugfs debugfs sys/kernel/debug
mount -t devtmpfs devtmpfs dev
mkdir -p dev/pts dev/shm
mount -t devpts devpts dev/pts
mount -t tmpfs shm dev/shm
ln -s /proc/self/fd dev/fd
mount -t tmpfs run run
mkdir -m 700 run/job run/out run/user
mkdir run/bin
cp /bin/busybox /bin/screendump run/bin
ln -s busybox run/bin/chvt
share job run/job
share out run/out
exec switch_root . /bin/sh -c "$(cat /session)"
