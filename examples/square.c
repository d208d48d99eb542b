/* A square on the screen, through the bare protocol. To build it:
 *
 *   xml=protocols/wayflinger-surface-control-v1.xml
 *   wayland-scanner client-header $xml surface-control.h
 *   wayland-scanner private-code $xml surface-control.c
 *   cc -I. examples/square.c surface-control.c -lwayland-client -o square
 */

#include <stdio.h>
#include <string.h>

#include "surface-control.h"

static struct wayflinger_surface_control_v1 *control;
static struct wayflinger_shell_control_v1 *shell;

static void added(void *data, struct wl_registry *registry, uint32_t name, const char *interface,
                  uint32_t version) {
    if (strcmp(interface, wayflinger_surface_control_v1_interface.name) == 0)
        control = wl_registry_bind(registry, name, &wayflinger_surface_control_v1_interface, 1);
    if (strcmp(interface, wayflinger_shell_control_v1_interface.name) == 0)
        shell = wl_registry_bind(registry, name, &wayflinger_shell_control_v1_interface, 1);
}

static void removed(void *data, struct wl_registry *registry, uint32_t name) {}

int main(void) {
    static const struct wl_registry_listener listener = {added, removed};
    struct wl_display *display = wl_display_connect(NULL);
    if (display) {
        wl_registry_add_listener(wl_display_get_registry(display), &listener, NULL);
        wl_display_roundtrip(display);
    }
    if (!control || !shell) {
        fputs("this needs Wayflinger, and no sandbox\n", stderr);
        return 1;
    }

    struct wayflinger_layer_v1 *square = wayflinger_shell_control_v1_create_root(shell, "square");
    struct wayflinger_transaction_v1 *t = wayflinger_surface_control_v1_create_transaction(control);
    wayflinger_transaction_v1_set_color(t, square, 0, 0, WAYFLINGER_SURFACE_CONTROL_V1_RATIO_ONE);
    wayflinger_transaction_v1_set_content_size(t, square, wl_fixed_from_int(100), wl_fixed_from_int(100));
    wayflinger_transaction_v1_set_position(t, square, wl_fixed_from_int(40), wl_fixed_from_int(40));
    wayflinger_transaction_v1_apply(t);

    while (wl_display_dispatch(display) >= 0) {}
    return 0;
}
