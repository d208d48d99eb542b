<?xml version="1.0" encoding="UTF-8"?>
<protocol name="wayflinger_surface_control_v1">
  <copyright>
    Copyright the Wayflinger contributors.
    SPDX-License-Identifier: MIT
  </copyright>

  <description summary="change many layers, of many clients, in one frame">
    Everything on screen is a layer in a tree, and every change to it is a
    transaction, which lands in one frame or waits whole.

    A layer shows a buffer, or else a color, or else nothing but its children.
    Children inherit its transform, crop, alpha, color transform, rounded
    corners, frame rate, and its hidden, secure and skip_screenshot flags. A
    layer that is no root and has no parent is offscreen: it keeps its state and
    is not drawn. The same goes for layers in a cycle of parents or anchors,
    and for those with 128 ancestors or more.

    Numbers. Lengths are fixed-point, in the layer's own coordinates unless
    stated; x grows to the right and y downwards. Ratios (alpha, color channels,
    matrix entries) are integers in millionths: see the ratio enum. Times are on
    CLOCK_MONOTONIC. A value outside its stated range is clamped.

    Rights. A client reaches only the layers that it has an object for. It is
    privileged once it has bound wayflinger_shell_control_v1, and ordinary until
    then. A change that a client has no right to make is dropped, and the rest
    of its transaction is applied. An ordinary client's layers are seen only as
    descendants of its own surfaces, or where the holder of a token puts them.

    Tokens are unguessable strings that clients pass to each other by their own
    means. Each can be used once.

    A client that holds too many layers, transactions or fences is disconnected
    with wl_display.no_memory.

    Versions. Both globals make layers, so all interfaces here rise in version
    together. A client that binds both should bind them at the same version.
  </description>

  <interface name="wayflinger_surface_control_v1" version="1">
    <description summary="makes layers and transactions">
      Offered to every client.
    </description>

    <enum name="ratio">
      <entry name="one" value="1000000" summary="the ratio 1.0"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="destroy this object">
        Objects that were made with it are not affected.
      </description>
    </request>

    <request name="create_layer">
      <description summary="make an offscreen layer">
        The layer is an empty container until a transaction changes it.
      </description>
      <arg name="id" type="new_id" interface="wayflinger_layer_v1"/>
      <arg name="name" type="string" summary="what listings call it"/>
    </request>

    <request name="get_surface_layer">
      <description summary="take control of a surface's layer">
        The layer's coordinates are the surface's. wl_surface.commit keeps
        control of its buffer, damage, buffer crop, buffer transform, size,
        color, opaque region, input region and backpressure: changes to those
        are dropped. A commit that maps or unmaps the surface sets its hidden
        flag.

        If the surface has a role, the role keeps control of its parent, z,
        position and destination frame too. Otherwise it gets the role
        "wayflinger_layer_v1", and is offscreen until a transaction gives it a
        parent. Such a surface takes pointer and touch input where it is shown.
      </description>
      <arg name="id" type="new_id" interface="wayflinger_layer_v1"/>
      <arg name="surface" type="object" interface="wl_surface"/>
    </request>

    <request name="import_layer">
      <description summary="take a layer that another client exported">
        The importer may do all that the exporter may, except change the secure
        and skip_screenshot flags or export the layer again. It cannot name the
        layer's parent or children. With an unknown token the new object is
        gone at once.
      </description>
      <arg name="id" type="new_id" interface="wayflinger_layer_v1"/>
      <arg name="token" type="string"/>
    </request>

    <request name="create_transaction">
      <description summary="make an empty transaction"/>
      <arg name="id" type="new_id" interface="wayflinger_transaction_v1"/>
    </request>
  </interface>

  <interface name="wayflinger_shell_control_v1" version="1">
    <description summary="reaches windows and displays">
      Binding this makes a client privileged. It is never offered to a client
      that connected through a security context.
    </description>

    <request name="destroy" type="destructor">
      <description summary="destroy this object">
        The client stays privileged, and its other objects are not affected.
      </description>
    </request>

    <request name="create_root">
      <description summary="make a layer that is on screen by itself">
        A root starts on layer stack 0, the desktop, in the desktop's
        coordinates. Whatever its z, it lies above all windows and panels and
        below the cursor, and it is not drawn while the session is locked. Once
        it has been reparented it is a root no more.
      </description>
      <arg name="id" type="new_id" interface="wayflinger_layer_v1"/>
      <arg name="name" type="string" summary="what listings call it"/>
    </request>

    <request name="get_desktop">
      <description summary="list the displays and windows"/>
      <arg name="id" type="new_id" interface="wayflinger_desktop_v1"/>
    </request>

    <request name="get_leash">
      <description summary="take a window's leash">
        The leash is a container between the window's place on the desktop and
        its surfaces. Its origin is the window's top left corner. Several
        clients may hold it. When an object through which it was changed is
        destroyed, or its client disconnects, the leash is put back as it was
        made. With an unknown window the new object is gone at once.
      </description>
      <arg name="id" type="new_id" interface="wayflinger_layer_v1"/>
      <arg name="window" type="uint" summary="from wayflinger_desktop_v1.window"/>
    </request>

    <request name="get_display">
      <description summary="take control of a display">
        When an object through which the display was changed is destroyed, or
        its client disconnects, the display shows its part of the desktop
        again. With an unknown name the new object is gone at once.
      </description>
      <arg name="id" type="new_id" interface="wayflinger_display_v1"/>
      <arg name="name" type="string" summary="as in wl_output.name"/>
    </request>

    <request name="create_virtual_display">
      <description summary="make a display that draws into the client's buffers">
        It starts on layer stack 0, which it shows from the origin, pixel for
        pixel. Secure layers are black on it, and skip_screenshot layers and
        the cursor are left out. See set_display_buffer.
      </description>
      <arg name="id" type="new_id" interface="wayflinger_display_v1"/>
    </request>
  </interface>

  <interface name="wayflinger_desktop_v1" version="1">
    <description summary="the displays and windows at one moment">
      The compositor sends a display event for each display, a window event for
      each mapped window from bottom to top, and done. Areas are in the
      desktop's coordinates.
    </description>

    <request name="destroy" type="destructor">
      <description summary="destroy this object"/>
    </request>

    <event name="display">
      <description summary="a display, and its place on the desktop"/>
      <arg name="name" type="string"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>

    <event name="window">
      <description summary="a window, and its place on the desktop">
        The area takes no account of what was done to the leash.
      </description>
      <arg name="id" type="uint" summary="never used for another window"/>
      <arg name="app_id" type="string"/>
      <arg name="title" type="string"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </event>

    <event name="done">
      <description summary="the list is complete"/>
    </event>

    <event name="outdated">
      <description summary="the list is no longer true">
        Sent once, and last. To follow the desktop, get a new list.
      </description>
    </event>
  </interface>

  <interface name="wayflinger_layer_v1" version="1">
    <description summary="a handle on a layer">
      A layer lives while it has a handle or a parent. So a root or an offscreen
      layer ends with its last handle, while a child stays on screen until it
      loses its parent. All layers that a client made end when it disconnects.
      The children of a layer that ends go offscreen.
    </description>

    <enum name="error">
      <entry name="not_exportable" value="0" summary="export of a leash or an imported layer"/>
    </enum>

    <request name="destroy" type="destructor">
      <description summary="let go of the layer">
        Transactions that already name the layer are not affected, unless it is
        a leash.
      </description>
    </request>

    <request name="export">
      <description summary="hand the layer to another client">
        Answered by the exported event. The token lapses when this object is
        destroyed or exported again.

        A guest exports its layer for a host to reparent, or a host exports a
        layer for a guest to use as a parent. To keep the other side within
        bounds, export a child of a cropped layer. To end an embedding,
        reparent that layer to null.
      </description>
    </request>

    <event name="exported">
      <description summary="the token for import_layer"/>
      <arg name="token" type="string"/>
    </event>

    <event name="gone">
      <description summary="the layer no longer exists">
        Its creator disconnected, or its surface or window was destroyed.
        Changes to it are dropped. A layer that takes it as parent, anchor or
        mirror source is offscreen, undrawn or empty.
      </description>
    </event>
  </interface>

  <interface name="wayflinger_display_v1" version="1">
    <description summary="a handle on a real or virtual display"/>

    <request name="destroy" type="destructor">
      <description summary="let go of the display">
        A virtual display ends.
      </description>
    </request>

    <event name="frame">
      <description summary="a virtual display has drawn a frame">
        The whole buffer holds the picture as it was at this time. It gets
        wl_buffer.release too, before or after this event.
      </description>
      <arg name="buffer" type="object" interface="wl_buffer" allow-null="true"
           summary="null if it has been destroyed"/>
      <arg name="tv_sec_hi" type="uint"/>
      <arg name="tv_sec_lo" type="uint"/>
      <arg name="tv_nsec" type="uint"/>
    </event>

    <event name="gone">
      <description summary="the display no longer works">
        It was unplugged, or it is virtual and could not draw into its buffer.
        Changes to it are dropped. A display that is plugged in again needs a
        new object.
      </description>
    </event>
  </interface>

  <interface name="wayflinger_transaction_v1" version="1">
    <description summary="changes that land in one frame">
      Requests add changes, and a later change to a field replaces an earlier
      one. Fields that are not set keep their values. apply, export and merge
      move the changes out, after which the object is as good as new.
    </description>

    <enum name="error">
      <entry name="invalid_value" value="0"
             summary="an unknown enum value or flag, a bad color matrix, time or fence"/>
      <entry name="no_buffer" value="1" summary="a fence, number or barrier with no buffer to go with"/>
      <entry name="not_virtual" value="2" summary="set_display_buffer on a real display"/>
    </enum>

    <enum name="flag" bitfield="true">
      <entry name="hidden" value="0x1" summary="neither drawn nor given input"/>
      <entry name="opaque" value="0x2" summary="the buffer's alpha channel counts as 1"/>
      <entry name="skip_screenshot" value="0x40" summary="left out of captures and virtual displays"/>
      <entry name="secure" value="0x80" summary="black in captures and on non-secure displays"/>
      <entry name="backpressure" value="0x100"
             summary="a buffer waits until a frame has taken the one before"/>
    </enum>

    <enum name="orientation">
      <description summary="a flip of left and right, if any, and then a clockwise turn"/>
      <entry name="normal" value="0"/>
      <entry name="rotated_90" value="1"/>
      <entry name="rotated_180" value="2"/>
      <entry name="rotated_270" value="3"/>
      <entry name="flipped" value="4"/>
      <entry name="flipped_90" value="5"/>
      <entry name="flipped_180" value="6"/>
      <entry name="flipped_270" value="7"/>
    </enum>

    <enum name="dataspace">
      <entry name="srgb" value="0" summary="BT.709 primaries, sRGB curve"/>
      <entry name="linear" value="1" summary="BT.709 primaries, no curve"/>
      <entry name="display_p3" value="2" summary="P3 primaries, D65 white, sRGB curve"/>
      <entry name="bt2020" value="3" summary="BT.2020 primaries and camera curve"/>
    </enum>

    <enum name="compatibility">
      <entry name="default" value="0" summary="the content adapts to other rates"/>
      <entry name="exact_or_multiple" value="1" summary="the content has a fixed rate"/>
      <entry name="exact" value="2" summary="only this very rate; privileged"/>
    </enum>

    <!-- The transaction as a whole -->

    <request name="destroy" type="destructor">
      <description summary="discard the changes that it still holds"/>
    </request>

    <request name="apply">
      <description summary="queue the changes">
        The transaction lands once those before it in its queue have, its time
        has come, and each of its buffers is ready.
      </description>
    </request>

    <request name="merge">
      <description summary="move another transaction's changes into this one">
        They count as set later. Damage and feedback objects add up. This one
        keeps its desired present time, and its apply token if the other has
        none. Merging a transaction into itself does nothing.
      </description>
      <arg name="other" type="object" interface="wayflinger_transaction_v1"/>
    </request>

    <request name="export">
      <description summary="hand the changes to another client, unapplied">
        Answered by the exported event. The changes keep the exporter's rights,
        whoever applies them, and feedback still goes to the exporter. Changes
        to leashes and displays, the apply token, the desired present time and
        early wake-up are dropped.

        The token lapses when the exporter disconnects, or has 64 newer ones
        unused.
      </description>
    </request>

    <request name="merge_exported">
      <description summary="merge the changes that another client exported">
        As merge. An unknown token adds nothing.

        So that the exporter cannot stall the importer, the result waits at
        most one second past its time. Then all that its queue holds is
        applied, less the buffers that are not finished.
      </description>
      <arg name="token" type="string"/>
    </request>

    <request name="include_commits">
      <description summary="make a surface's commits part of the transaction">
        What the surface commits from now on, with its synchronized
        subsurfaces, is held back and lands with these changes, even after a
        merge or an export. That ends when they are applied. If they are
        discarded, or five seconds pass, or another transaction includes the
        surface, the commits land by themselves. Nothing is held back of a
        surface that is itself a synchronized subsurface.
      </description>
      <arg name="surface" type="object" interface="wl_surface"/>
    </request>

    <request name="get_feedback">
      <description summary="learn what becomes of the changes"/>
      <arg name="id" type="new_id" interface="wayflinger_feedback_v1"/>
    </request>

    <request name="set_apply_token">
      <description summary="choose the queue">
        A client's transactions with one token land in order, and one that
        waits holds up only those behind it. Between tokens there is no order.
        Tokens are the client's own numbers; the default is 0.
      </description>
      <arg name="token_hi" type="uint"/>
      <arg name="token_lo" type="uint"/>
    </request>

    <request name="set_desired_present_time">
      <description summary="wait for the first frame shown at or after a time">
        A time that is a second or more ahead is taken for a mistake, and
        ignored. tv_nsec must be under 1000000000. A transaction with a time
        does not wait for backpressure.
      </description>
      <arg name="tv_sec_hi" type="uint"/>
      <arg name="tv_sec_lo" type="uint"/>
      <arg name="tv_nsec" type="uint"/>
    </request>

    <request name="set_early_wakeup">
      <description summary="start frames early, as before a costly animation">
        Privileged. It lasts until the same queue ends it, or the client
        disconnects. A start and an end in one transaction cancel out.
      </description>
      <arg name="start" type="uint" summary="1 to start, 0 to end"/>
    </request>

    <!-- Hierarchy -->

    <request name="reparent">
      <description summary="give a layer a parent">
        Null sends it offscreen and ends its relative z. The layer itself as
        parent is ignored.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="parent" type="object" interface="wayflinger_layer_v1" allow-null="true"/>
    </request>

    <request name="set_z">
      <description summary="stack a layer">
        Siblings are ordered by z, and then by age. Below 0 a layer lies under
        its parent. With an anchor it is stacked as a child of that, and hidden
        with it, but still inherits from its parent. A cursor is no anchor.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="z" type="int"/>
      <arg name="anchor" type="object" interface="wayflinger_layer_v1" allow-null="true"/>
    </request>

    <request name="set_layer_stack">
      <description summary="choose which displays show a root">
        Privileged. Other layers are on the stack of their root.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="stack" type="uint"/>
    </request>

    <request name="set_mirror">
      <description summary="show another layer and its descendants, live">
        Privileged. The copy is drawn as a child of the layer, and takes input
        for the original. The source may be offscreen. What is secure or
        skip_screenshot stays so. Mirrors nest three deep. Null ends any
        mirroring.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="source" type="object" interface="wayflinger_layer_v1" allow-null="true"/>
    </request>

    <request name="set_stack_mirror">
      <description summary="show a whole layer stack, live">
        Privileged. As set_mirror, less the cursor and skip_screenshot layers.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="stack" type="uint"/>
    </request>

    <!-- Geometry -->

    <request name="set_position">
      <description summary="put a layer's origin at a point of its parent"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="x" type="fixed"/>
      <arg name="y" type="fixed"/>
    </request>

    <request name="set_matrix">
      <description summary="scale, turn or skew a layer">
        In millionths. x' = a x + c y and y' = b x + d y, before the position is
        added. A matrix with no inverse hides the layer and its descendants.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="a" type="int"/>
      <arg name="b" type="int"/>
      <arg name="c" type="int"/>
      <arg name="d" type="int"/>
    </request>

    <request name="set_destination_frame">
      <description summary="fit a layer to a rectangle of its parent">
        Overrides the position and the matrix, so children are scaled too. A
        negative x or y counts as 0. An empty rectangle unsets it.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="x" type="fixed"/>
      <arg name="y" type="fixed"/>
      <arg name="width" type="fixed"/>
      <arg name="height" type="fixed"/>
    </request>

    <request name="set_content_size">
      <description summary="size a layer's buffer or color">
        Children are neither scaled nor clipped. An empty size unsets it: then
        a buffer has its own size, and a color fills the crop, or else the
        parent.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="width" type="fixed"/>
      <arg name="height" type="fixed"/>
    </request>

    <request name="set_crop">
      <description summary="clip a layer and its descendants">
        An empty rectangle unsets it.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="x" type="fixed"/>
      <arg name="y" type="fixed"/>
      <arg name="width" type="fixed"/>
      <arg name="height" type="fixed"/>
    </request>

    <!-- Buffers -->

    <request name="set_buffer">
      <description summary="show a buffer on a layer, or none">
        wl_buffer.release tells when the buffer may be reused. One that is
        replaced before it was shown is released at once. A dmabuf is waited
        for until it has been drawn, unless it is given a fence.

        set_buffer_fence, set_buffer_number and set_buffer_barrier add to this
        request. They must follow it with no merge or merge_exported between,
        and the buffer must not be null; otherwise the error is no_buffer.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="buffer" type="object" interface="wl_buffer" allow-null="true"/>
    </request>

    <request name="set_buffer_fence">
      <description summary="wait until a file descriptor is readable">
        A sync file or an eventfd; a socket is an invalid_value. It takes the
        place of a dmabuf's implicit fence. Must follow set_buffer, and is
        dropped with that buffer.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="fence" type="fd"/>
    </request>

    <request name="set_buffer_number">
      <description summary="number a buffer, for barriers">
        By default a buffer has the number of the one before plus 1, starting
        at 1. Must follow set_buffer.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="number_hi" type="uint"/>
      <arg name="number_lo" type="uint"/>
    </request>

    <request name="set_buffer_barrier">
      <description summary="wait until the layer has had this buffer or a later one">
        This orders buffers across queues and clients. Must follow set_buffer.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="number_hi" type="uint"/>
      <arg name="number_lo" type="uint"/>
    </request>

    <request name="add_damage">
      <description summary="say where a buffer differs from the one before">
        In buffer pixels. A buffer without any damage is all new.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>

    <request name="set_buffer_crop">
      <description summary="stretch a part of the buffer over the layer">
        In buffer pixels. An empty rectangle unsets it.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="x" type="fixed"/>
      <arg name="y" type="fixed"/>
      <arg name="width" type="fixed"/>
      <arg name="height" type="fixed"/>
    </request>

    <request name="set_buffer_transform">
      <description summary="flip and turn the buffer, but not the children"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="orientation" type="uint" enum="orientation"/>
    </request>

    <request name="set_frame_rate">
      <description summary="ask the display for a rate">
        0 withdraws the request. At most 1000 Hz.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="millihertz" type="uint"/>
      <arg name="compatibility" type="uint" enum="compatibility"/>
    </request>

    <!-- Appearance -->

    <request name="set_flags">
      <description summary="set the flags in mask, and leave the others"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="flags" type="uint" enum="flag"/>
      <arg name="mask" type="uint" enum="flag"/>
    </request>

    <request name="set_alpha">
      <description summary="fade a layer and each of its descendants"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="alpha" type="int" summary="0 to 1, in millionths"/>
    </request>

    <request name="set_content_alpha">
      <description summary="fade a layer's buffer or color alone">
        This is the field that wp_alpha_modifier_v1 sets.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="alpha" type="int" summary="0 to 1, in millionths"/>
    </request>

    <request name="set_color">
      <description summary="fill a layer while it has no buffer">
        Each channel is 0 to 1, in millionths. A negative one unsets it.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="red" type="int"/>
      <arg name="green" type="int"/>
      <arg name="blue" type="int"/>
    </request>

    <request name="set_background_color">
      <description summary="put an sRGB fill under a layer and its children">
        Each channel is 0 to 1, in millionths, not premultiplied. An alpha of 0
        unsets it.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="red" type="int"/>
      <arg name="green" type="int"/>
      <arg name="blue" type="int"/>
      <arg name="alpha" type="int"/>
    </request>

    <request name="set_color_transform">
      <description summary="recolor a layer and its descendants">
        16 finite 32-bit floats, row by row, each -1000 to 1000. The matrix
        multiplies the column (red, green, blue, 1) in linear light. The floats
        are in the machine's byte order.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="matrix" type="array"/>
    </request>

    <request name="set_dataspace">
      <description summary="say what a layer's color values mean"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="dataspace" type="uint" enum="dataspace"/>
    </request>

    <request name="set_corner_radius">
      <description summary="round the corners of a layer's buffer, size or crop">
        Descendants are cut where they reach those corners.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="radius" type="fixed" summary="0 to half the shorter side"/>
    </request>

    <request name="set_shadow_radius">
      <description summary="make a layer cast a shadow"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="radius" type="fixed" summary="0 to 512"/>
    </request>

    <request name="set_blur_radius">
      <description summary="blur what lies behind a layer">
        This and set_blur_region are the fields that
        ext_background_effect_surface_v1 sets. A display draws its topmost 16
        blurs.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="radius" type="uint" summary="0 to 512"/>
    </request>

    <!-- Regions. Each is copied, so the wl_region may be destroyed at once. -->

    <request name="set_blur_region">
      <description summary="limit the blur; null for the whole layer"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="region" type="object" interface="wl_region" allow-null="true"/>
    </request>

    <request name="set_transparent_region">
      <description summary="promise that pixels are clear; null for none"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="region" type="object" interface="wl_region" allow-null="true"/>
    </request>

    <request name="set_opaque_region">
      <description summary="promise that pixels are opaque; null for none"/>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="region" type="object" interface="wl_region" allow-null="true"/>
    </request>

    <request name="set_input_region">
      <description summary="keep input from what lies below; null for none">
        Only a wl_surface receives input. Other layers let it through, except
        in this region of their bounds.
      </description>
      <arg name="layer" type="object" interface="wayflinger_layer_v1"/>
      <arg name="region" type="object" interface="wl_region" allow-null="true"/>
    </request>

    <!-- Displays -->

    <request name="set_display_layer_stack">
      <description summary="choose the stack that a display shows">
        Two displays that show the same part of one stack mirror each other.
      </description>
      <arg name="display" type="object" interface="wayflinger_display_v1"/>
      <arg name="stack" type="uint"/>
    </request>

    <request name="set_display_projection">
      <description summary="choose which part of its stack a display shows, and where">
        The source, in the stack's coordinates, is turned and then stretched
        over the destination, in the display's pixels. The rest is black. If
        either is empty, the display shows what it did at first.
      </description>
      <arg name="display" type="object" interface="wayflinger_display_v1"/>
      <arg name="orientation" type="uint" enum="orientation"/>
      <arg name="source_x" type="fixed"/>
      <arg name="source_y" type="fixed"/>
      <arg name="source_width" type="fixed"/>
      <arg name="source_height" type="fixed"/>
      <arg name="x" type="int"/>
      <arg name="y" type="int"/>
      <arg name="width" type="int"/>
      <arg name="height" type="int"/>
    </request>

    <request name="set_display_color_matrix">
      <description summary="recolor all that a display shows">
        As set_color_transform, but it acts on encoded values.
      </description>
      <arg name="display" type="object" interface="wayflinger_display_v1"/>
      <arg name="matrix" type="array"/>
    </request>

    <request name="set_display_power">
      <description summary="switch a display on or off"/>
      <arg name="display" type="object" interface="wayflinger_display_v1"/>
      <arg name="on" type="uint" summary="1 for on, 0 for off"/>
    </request>

    <request name="set_display_buffer">
      <description summary="give a virtual display the buffer for its next frame">
        The display takes the buffer's size. It draws as soon as its picture
        differs from the last frame, sends the frame event, and then needs a
        buffer again. A buffer that is replaced first is released undrawn.

        ARGB8888, XRGB8888, ABGR8888 and XBGR8888 in shared memory always work.
        With an alpha channel, pixels that no layer covers are clear.
      </description>
      <arg name="display" type="object" interface="wayflinger_display_v1"/>
      <arg name="buffer" type="object" interface="wl_buffer" allow-null="true"/>
    </request>

    <event name="exported">
      <description summary="the token for merge_exported"/>
      <arg name="token" type="string"/>
    </event>
  </interface>

  <interface name="wayflinger_feedback_v1" version="1">
    <description summary="what became of a transaction">
      It ends with either completed or discarded.
    </description>

    <event name="committed">
      <description summary="a frame has taken the transaction">
        The time is that of the latch. What is applied from now on lands in a
        later frame, so this is the moment to prepare the next one.
      </description>
      <arg name="tv_sec_hi" type="uint"/>
      <arg name="tv_sec_lo" type="uint"/>
      <arg name="tv_nsec" type="uint"/>
    </event>

    <event name="completed" type="destructor">
      <description summary="that frame is on screen">
        The time is when it was presented, on the display that shows most of
        the transaction's first layer.
      </description>
      <arg name="tv_sec_hi" type="uint"/>
      <arg name="tv_sec_lo" type="uint"/>
      <arg name="tv_nsec" type="uint"/>
      <arg name="refresh" type="uint" summary="nanoseconds to the next refresh, or 0 if unknown"/>
    </event>

    <event name="discarded" type="destructor">
      <description summary="no frame will be presented for it">
        After committed: it landed while no display was on. Otherwise it was
        never applied.
      </description>
    </event>
  </interface>
</protocol>
