//! Text inputs and input methods.

use testkit::Input::{Focus, KeyDown, KeyUp, Modifiers, Press};
use testkit::wayland_client::protocol::wl_seat::WlSeat;
use testkit::wayland_client::{Proxy, WEnum};
use testkit::{BTN_LEFT, Client, Color, Compositor, Seat, Window, event, wait_until};
use wayland_protocols::wp::text_input::zv3::client::{
    zwp_text_input_manager_v3::ZwpTextInputManagerV3,
    zwp_text_input_v3::{self as text, ContentHint, ContentPurpose, ZwpTextInputV3},
};
use wayland_protocols_misc::zwp_input_method_v2::client::{
    zwp_input_method_keyboard_grab_v2::{Event as Grabbed, ZwpInputMethodKeyboardGrabV2},
    zwp_input_method_manager_v2::ZwpInputMethodManagerV2,
    zwp_input_method_v2::{Event, ZwpInputMethodV2},
    zwp_input_popup_surface_v2::Event::TextInputRectangle,
};

use super::{GREEK, KEY_A, open_foot, open_gtk_entry, select_all, typed, virtual_keyboard};
use crate::desktop::lock;
use crate::input::window_with_seat;
use crate::start;

struct Method {
    client: Client,
    object: ZwpInputMethodV2,
    dones: u32,
}

impl Method {
    fn connect(compositor: &Compositor) -> Self {
        let client = compositor.client();
        let manager = client.global::<ZwpInputMethodManagerV2>();
        let object = manager.get_input_method(&client.global::<WlSeat>(), client.handle(), ());
        client.roundtrip();
        Self { client, object, dones: 0 }
    }

    fn take(&mut self) -> Vec<Event> {
        let events = self.client.take(&self.object);
        self.dones += events.iter().filter(|event| matches!(event, Event::Done)).count() as u32;
        events
    }

    fn write(&mut self, text: &str) {
        self.take();
        self.object.commit_string(text.to_owned());
        self.object.commit(self.dones);
        self.client.roundtrip();
    }

    fn grab(&self) -> ZwpInputMethodKeyboardGrabV2 {
        let grab = self.object.grab_keyboard(self.client.handle(), ());
        let events = self.client.take(&grab);
        assert!(matches!(
            events[..],
            [Grabbed::RepeatInfo { .. }, Grabbed::Keymap { .. }, Grabbed::Modifiers { .. }]
        ));
        grab
    }
}

/// A window at 100, 100 with an enabled text input, whose cursor is at 20, 30.
fn editor(compositor: &Compositor) -> (Window, Seat, ZwpTextInputV3) {
    let (window, seat) = window_with_seat(compositor, 200, 100);
    let client = &window.client;
    let input =
        client.global::<ZwpTextInputManagerV3>().get_text_input(&seat.wl, client.handle(), ());
    event!(client, input, text::Event::Enter { .. });
    input.enable();
    input.set_surrounding_text("né".to_owned(), 3, 1);
    input.set_content_type(ContentHint::Multiline, ContentPurpose::Email);
    input.set_cursor_rectangle(20, 30, 2, 10);
    input.commit();
    client.roundtrip();
    (window, seat, input)
}

#[test]
fn a_field_is_described_to_the_input_method_and_edited_by_it() {
    let compositor = start();
    let mut method = Method::connect(&compositor);
    let (window, _seat, input) = editor(&compositor);
    let events = method.take();
    assert!(matches!(&events[..], [
        Event::Activate,
        Event::SurroundingText { text, cursor: 3, anchor: 1 },
        Event::TextChangeCause { .. },
        Event::ContentType { purpose: WEnum::Value(ContentPurpose::Email), .. },
        Event::Done,
    ] if text == "né"));

    method.object.set_preedit_string("にほ".to_owned(), 3, 6);
    method.object.delete_surrounding_text(2, 0);
    method.write("日");
    let events = window.client.take(&input);
    assert!(matches!(&events[..], [
        text::Event::PreeditString { cursor_begin: 3, cursor_end: 6, .. },
        text::Event::CommitString { text: Some(text) },
        text::Event::DeleteSurroundingText { before_length: 2, after_length: 0 },
        text::Event::Done { serial: 1 },
    ] if text == "日"));

    input.disable();
    input.commit();
    window.client.roundtrip();
    assert!(matches!(method.take()[..], [Event::Deactivate, Event::Done]));
}

#[test]
fn text_for_one_field_never_reaches_the_next() {
    let compositor = start();
    let mut method = Method::connect(&compositor);
    let (first, _first_seat, first_input) = editor(&compositor);
    method.take();
    let (second, _second_seat, second_input) = editor(&compositor);
    method.object.commit_string("late".to_owned());
    method.object.commit(method.dones);
    method.client.roundtrip();
    assert!(matches!(first.client.take(&first_input)[..], [text::Event::Leave { .. }]));
    assert!(second.client.take(&second_input).is_empty());
}

#[test]
fn values_from_the_future_and_broken_offsets_are_not_passed_on() {
    let compositor = start();
    let mut method = Method::connect(&compositor);
    let (window, _seat, input) = editor(&compositor);
    method.take();
    let (hint, purpose) = (WEnum::Unknown(1 << 20 | 1), WEnum::Unknown(99));
    input.send_request(text::Request::SetContentType { hint, purpose }).unwrap();
    input.send_request(text::Request::SetTextChangeCause { cause: WEnum::Unknown(7) }).unwrap();
    input.set_surrounding_text("é".to_owned(), 1, -5);
    input.commit();
    window.client.roundtrip();
    let events = method.take();
    assert!(
        matches!(
            events[..],
            [
                Event::TextChangeCause { cause: WEnum::Value(text::ChangeCause::Other) },
                Event::ContentType {
                    hint: WEnum::Value(ContentHint::Completion),
                    purpose: WEnum::Value(ContentPurpose::Normal),
                },
                Event::Done,
            ]
        ),
        "{events:?}"
    );
}

#[test]
fn there_is_one_input_method_and_its_death_frees_the_keyboard() {
    let compositor = start();
    let method = Method::connect(&compositor);
    assert!(matches!(Method::connect(&compositor).take()[..], [Event::Unavailable]));
    let (window, seat, input) = editor(&compositor);
    method.grab();
    drop(method);
    event!(window.client, input, text::Event::Done { .. });
    compositor.ctl("input key a");
    seat.expect(KeyDown(KEY_A));
    assert!(matches!(Method::connect(&compositor).take()[..], [Event::Activate, .., Event::Done]));
}

#[test]
fn a_grab_takes_the_keys_but_not_the_bindings_and_may_pass_them_on() {
    let compositor = start();
    let method = Method::connect(&compositor);
    let (_window, seat, _input) = editor(&compositor);
    let grab = method.grab();
    compositor.ctl("input key shift+a");
    event!(method.client, grab, Grabbed::Modifiers { mods_depressed: 1, .. });
    event!(method.client, grab, Grabbed::Key { key: KEY_A, .. });
    assert_eq!(seat.take(), []);

    let keyboard = virtual_keyboard(&method.client, GREEK);
    [1, 0].into_iter().for_each(|state| keyboard.key(0, KEY_A, state));
    method.client.roundtrip();
    assert_eq!(seat.take(), [Modifiers(0), KeyDown(KEY_A), KeyUp(KEY_A)]);

    keyboard.key(0, KEY_A, 1);
    keyboard.destroy();
    method.client.roundtrip();
    assert_eq!(seat.take(), [KeyDown(KEY_A), KeyUp(KEY_A)]);

    compositor.ctl("input key super+h");
    assert_eq!(compositor.window("input")["minimized"], true);
}

#[test]
fn a_menu_opens_while_an_input_method_holds_the_keyboard() {
    let compositor = start();
    let method = Method::connect(&compositor);
    let (window, seat, _input) = editor(&compositor);
    let grab = method.grab();
    compositor.ctl("input move 150 150");
    compositor.ctl("input click");
    let menu = window.client.popup(&window.xdg, &window.client.positioner([0, 0, 50, 40]));
    menu.role.grab(&seat.wl, seat.expect(Press(BTN_LEFT)));
    menu.map(Color::RED);
    seat.expect(Focus(menu.wl.clone()));
    compositor.screenshot().assert_exactly([100, 100, 50, 40], Color::RED);
    compositor.ctl("input key a");
    event!(method.client, grab, Grabbed::Key { key: KEY_A, .. });

    grab.release();
    method.client.roundtrip();
    compositor.ctl("input key a");
    seat.expect(KeyDown(KEY_A));
}

#[test]
fn candidates_follow_the_cursor_and_stay_on_the_screen() {
    let compositor = start();
    let method = Method::connect(&compositor);
    let surface = method.client.surface();
    let popup = method.object.get_input_popup_surface(&surface, method.client.handle(), ());
    surface.fill(120, 110, Color::RED);
    compositor.screenshot().assert_absent(Color::RED);
    let (window, _seat, input) = editor(&compositor);
    let after_commit = || {
        input.commit();
        window.client.roundtrip();
        compositor.screenshot()
    };
    after_commit().assert_exactly([120, 140, 120, 110], Color::RED);
    event!(method.client, popup, TextInputRectangle { x: 0, y: -10, width: 2, height: 10 });
    input.set_cursor_rectangle(190, 85, 2, 10);
    after_commit().assert_exactly([280, 75, 120, 110], Color::RED);
    input.set_cursor_rectangle(i32::MAX, i32::MIN, i32::MAX, -1);
    after_commit().assert_exactly([280, 0, 120, 110], Color::RED);
    input.disable();
    after_commit().assert_absent(Color::RED);
}

#[test]
fn an_input_method_gets_no_keys_or_text_while_the_session_is_locked() {
    let compositor = start();
    let mut method = Method::connect(&compositor);
    let _editor = editor(&compositor);
    let grab = method.grab();
    method.take();
    let locker = compositor.client();
    let (seat, held) = (locker.seat(), lock::lock(&locker));
    let input =
        locker.global::<ZwpTextInputManagerV3>().get_text_input(&seat.wl, locker.handle(), ());
    seat.expect(Focus(lock::cover(&locker, &held, "HEADLESS-1").wl.clone()));
    input.enable();
    input.set_surrounding_text("secret".to_owned(), 0, 0);
    input.commit();
    compositor.ctl("input key shift+a");
    compositor.run(&["wtype", "secret"]);
    seat.expect(KeyDown(KEY_A));
    assert!(matches!(method.take()[..], [Event::Deactivate, Event::Done]));
    assert!(method.client.take(&grab).is_empty());
    method.write("forged");
    assert!(locker.take(&input).is_empty());

    held.unlock_and_destroy();
    locker.roundtrip();
    compositor.ctl("input key a");
    event!(method.client, grab, Grabbed::Key { key: KEY_A, .. });
}

#[test]
fn foot_takes_text_from_an_input_method() {
    let compositor = start();
    let mut method = Method::connect(&compositor);
    let _foot = open_foot(&compositor);
    event!(method.client, method.object, Event::Activate);
    // foot drops text that crosses a commit of its own, and it makes one for each place of its cursor.
    wait_until("a line with the text", || {
        let before = typed(&compositor);
        method.write("日本語");
        compositor.ctl("input key Return");
        wait_until("another line", || typed(&compositor) != before);
        typed(&compositor).ends_with("日本語\n")
    });
    assert_eq!(typed(&compositor).trim_start(), "日本語\n");
}

#[test]
fn gtk_takes_text_from_an_input_method() {
    let compositor = start();
    let mut method = Method::connect(&compositor);
    let _demo = open_gtk_entry(&compositor);
    event!(method.client, method.object, Event::Activate);
    method.write("日本語");
    assert_eq!(select_all(&compositor), "日本語");
}
