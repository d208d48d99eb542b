# Tells systemd and D-Bus of a login session, and takes that back once standard input ends. So it is
# taken back even if the compositor is killed. The arguments name the variables to export.
#
# Standard input is a socket. It gets one line after each half, the first with the bus's address.
trap '' HUP INT PIPE TERM
manager() { systemctl --user "$@"; }

has_manager=
[ -S "$XDG_RUNTIME_DIR/systemd/private" ] && has_manager=yes
if [ "$has_manager" ] && manager --quiet is-active graphical-session.target; then
    echo 'wayflinger: this user has another desktop open, which keeps the services' >&2
    has_manager=
elif [ "$DBUS_SESSION_BUS_ADDRESS" ] || [ -S "$XDG_RUNTIME_DIR/bus" ]; then
    dbus-update-activation-environment "$@"
fi
if [ "$has_manager" ]; then
    [ "$DISPLAY" ] || manager unset-environment DISPLAY
    manager import-environment "$@"
    # As a service, the compositor must be ready before the target can be.
    manager --no-block start wayflinger-session.target
fi
echo "$DBUS_SESSION_BUS_ADDRESS" >&0

read -r _
if [ "$has_manager" ]; then
    # In this order, because a unit's ExecStop gets the environment as it is by then.
    manager stop wayflinger-session.target
    manager unset-environment "$@"
fi
echo >&0
