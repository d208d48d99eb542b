//! The shell with obedient windows, judged by the scene that its transactions make.

use proptest::prelude::*;

use super::*;
use crate::clock::Clock;
use crate::composer::Composer;
use crate::composer::headless::Headless;
use crate::config::Action;
use crate::geometry::{PointF, Size, rect};
use crate::layers::{LayerHandle, Scene, SnapshotKey};
use crate::time::Timestamp;

const OWN_SIZE: Size<StackSpace> = Size::new(200, 100);

struct Desk {
    scene: Scene,
    shell: Shell,
    surfaces: Vec<LayerHandle>,
}

impl Desk {
    fn new() -> Self {
        let (scene, mut config) = (Scene::default(), Config::default());
        config.quiet = Some(true);
        let mut desk = Self {
            shell: Shell::new(scene.port().clone(), Rc::new(config)),
            scene,
            surfaces: Vec::new(),
        };
        desk.plug("800x600");
        desk
    }

    fn plug(&mut self, spec: &str) -> DisplayId {
        let spec = spec.parse().unwrap();
        let display = Headless::new(String::new(), &spec, Clock::default());
        self.shell.set_screen(Screen::new(display.info(), &spec));
        self.settle();
        display.info().id
    }

    fn open(&mut self) -> WindowId {
        let surface = self.scene.port().create_layer(Origin::Offscreen, "surface");
        let window = self.shell.add_window(surface.id());
        let id = window.id;
        Transaction::new().reparent(&surface, Some(&window.body())).apply(self.scene.port());
        self.surfaces.push(surface);
        self.shell.configure(id);
        self.settle();
        id
    }

    /// Every window answers every configure.
    fn settle(&mut self) {
        while let configures @ [_, ..] = &self.shell.take_configures()[..] {
            for &(id, answered) in configures {
                let old =
                    self.shell.window(id).and_then(|window| window.area).map(|area| area.size());
                let size = answered.size.or(old).unwrap_or(OWN_SIZE);
                let size_range = (Size::splat(50), Size::splat(700));
                let mut changes = Transaction::new();
                self.shell.committed(
                    id,
                    Commit { size, shift: Default::default(), answered, size_range },
                    &mut changes,
                );
                changes.apply(self.scene.port());
            }
        }
        self.shell.prepare_commit(self.scene.snapshots(), Timestamp::default());
        self.scene.commit(|_, _| Timestamp::default());
    }

    fn add_bar(&mut self, height: u32) {
        let surface = self.scene.port().create_layer(Origin::Offscreen, "bar");
        let mut spec = PanelSpec { band: Band::Top, zone: height as i32, ..PanelSpec::default() };
        (spec.axes[0].anchors, spec.axes[1].anchors, spec.axes[1].length) =
            ([true; 2], [true, false], height + 1);
        let mut changes = Transaction::new();
        self.shell.add_panel(surface.id(), None, "bar");
        self.shell.panel_committed(
            surface.id(),
            spec,
            Some(Size::new(100, height as i32 + 1)),
            &mut changes,
        );
        changes.apply(self.scene.port());
        self.surfaces.push(surface);
    }

    fn area(&self, id: WindowId) -> Rect<StackSpace> {
        self.shell.window(id).unwrap().area.unwrap()
    }

    fn drag(&mut self, id: WindowId, edges: Option<Edges>, x: f64, y: f64) {
        self.shell.start_drag(id, edges, PointF::zero());
        self.shell.drag_to(PointF::new(x, y));
        self.settle();
        self.shell.end_drag();
        self.settle();
    }

    /// The windows that the scene has, bottom to top.
    fn stacked(&self) -> Vec<WindowId> {
        let owner = |layer| self.shell.windows.values().find(|window| window.surface == layer);
        self.scene
            .snapshots()
            .stacked()
            .filter_map(|(_, it)| Some(owner(it.key.layer)?.id))
            .collect()
    }
}

#[test]
fn pulling_the_top_left_corner_leaves_the_opposite_one_and_stops_at_the_least_size() {
    let mut desk = Desk::new();
    let window = desk.open();
    assert_eq!(desk.area(window), rect(300, 250, 200, 100));
    desk.drag(window, Some(Edges::splat(-1)), -30.0, 90.0);
    assert_eq!(desk.area(window), rect(270, 300, 230, 50));
}

#[test]
fn fullscreen_returns_to_maximized_and_that_to_where_it_floated() {
    let mut desk = Desk::new();
    let window = desk.open();
    desk.drag(window, None, 10.0, 20.0);
    desk.shell.set_maximized(window, true, None);
    desk.shell.set_fullscreen(window, true, None);
    desk.settle();
    desk.shell.set_fullscreen(window, false, None);
    desk.settle();
    assert_eq!(desk.shell.window(window).unwrap().mode, Mode::Maximized);
    desk.shell.set_maximized(window, false, None);
    desk.settle();
    assert_eq!(desk.area(window), rect(310, 270, 200, 100));
}

#[test]
fn a_window_on_an_unplugged_screen_comes_back_into_sight() {
    let mut desk = Desk::new();
    let (second, window) = (desk.plug("400x300"), desk.open());
    desk.drag(window, None, 600.0, -200.0);
    desk.shell.set_maximized(window, true, None);
    desk.settle();
    assert_eq!(desk.area(window), rect(800, 0, 400, 300));
    desk.shell.remove_screen(second);
    desk.settle();
    assert_eq!(desk.area(window), rect(0, 0, 800, 600));
}

#[test]
fn windows_keep_their_places_and_sizes_while_the_only_screen_is_away() {
    let mut desk = Desk::new();
    let (floating, maximized) = (desk.open(), desk.open());
    desk.drag(floating, None, -250.0, 100.0);
    desk.shell.set_maximized(maximized, true, None);
    desk.settle();
    desk.shell.remove_screen(desk.shell.screens.all()[0].display);
    desk.settle();
    assert_eq!(desk.area(maximized).size(), Size::new(800, 600));
    desk.plug("800x600");
    assert_eq!(desk.area(floating), rect(50, 350, 200, 100));
    assert_eq!(desk.area(maximized), rect(0, 0, 800, 600));
}

#[test]
fn the_windows_of_an_unplugged_screen_keep_their_layout_and_their_top_edges_in_reach() {
    let mut desk = Desk::new();
    let above = desk.plug("800x600:position=0,-600");
    desk.shell.remove_screen(desk.shell.screens.all()[0].display);
    desk.plug("800x600:position=0,0");
    let windows = [(10, -590), (500, -300), (100, -20)].map(|corner| {
        let window = desk.open();
        desk.shell.move_window(window, corner.into());
        window
    });
    desk.shell.remove_screen(above);
    desk.settle();
    assert_eq!(windows.map(|it| desk.area(it).min.to_tuple()), [(10, 10), (500, 300), (100, 0)]);
}

#[derive(Clone, Debug)]
enum Step {
    Open,
    Close,
    Focus,
    Maximize(bool),
    Fullscreen(bool),
    Parent(usize),
    Drag(Option<(i32, i32)>, f64, f64),
    Plug,
    Unplug,
    Decorate(bool),
    Perform(Action),
    Lock(bool),
    Bar(u32),
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        3 => Just(Step::Open),
        1 => Just(Step::Close),
        3 => Just(Step::Focus),
        1 => any::<bool>().prop_map(Step::Maximize),
        1 => any::<bool>().prop_map(Step::Fullscreen),
        3 => any::<usize>().prop_map(Step::Parent),
        2 => (prop::option::of((-1..=1, -1..=1)), -900.0..900.0, -900.0..900.0).prop_map(|(edges, x, y)| Step::Drag(edges, x, y)),
        1 => Just(Step::Plug),
        1 => Just(Step::Unplug),
        1 => any::<bool>().prop_map(Step::Decorate),
        6 => prop::sample::select(Config::default().all_bindings().into_values().collect::<Vec<_>>()).prop_map(Step::Perform),
        1 => prop::bool::weighted(0.3).prop_map(Step::Lock),
        1 => (0..60u32).prop_map(Step::Bar),
    ]
}

impl Desk {
    fn take(&mut self, step: Step, choice: usize) {
        let windows: Vec<_> = self.shell.windows().map(|window| window.id).collect();
        let pick = |choice: usize| windows.get(choice % windows.len().max(1)).copied();
        let screens = self.shell.screens.all();
        let screen = screens.get(choice % screens.len().max(1)).map(|screen| screen.display);
        match (step, pick(choice)) {
            (Step::Open, _) => _ = self.open(),
            (Step::Plug, _) => _ = self.plug("640x480:scale=1.5"),
            (Step::Unplug, _) => screen.into_iter().for_each(|it| self.shell.remove_screen(it)),
            (Step::Perform(action), _) => {
                self.shell.perform(&action);
                self.shell.end_switching(true);
            }
            (Step::Lock(true), _) => self.shell.lock(),
            (Step::Lock(false), _) => self.shell.unlock(),
            (Step::Bar(height), _) => self.add_bar(height),
            (_, None) => (),
            (Step::Decorate(is_on), Some(id)) => self.shell.set_decorated(id, is_on),
            (Step::Close, Some(id)) => self.shell.remove_window(id),
            (Step::Focus, Some(id)) => self.shell.focus_window(id),
            (Step::Maximize(is_on), Some(id)) => self.shell.set_maximized(id, is_on, None),
            (Step::Fullscreen(is_on), Some(id)) => self.shell.set_fullscreen(id, is_on, screen),
            (Step::Parent(other), Some(id)) => _ = self.shell.set_parent(id, pick(other)),
            (Step::Drag(edges, x, y), Some(id)) => self.drag(id, edges.map(Into::into), x, y),
        }
        self.settle();
    }

    fn assert_consistent(&self) {
        let (stacked, shell) = (self.stacked(), &self.shell);
        let shown = || shell.shown_windows().filter(|_| !shell.is_locked());
        assert_eq!(stacked, shown().map(|window| window.id).collect::<Vec<_>>());
        assert!(shell.focused().map_or(stacked.is_empty(), |id| stacked.contains(&id)));
        assert_eq!(self.scene.focus(), shell.focused().map(|id| shell.window(id).unwrap().surface));
        let place = |id| stacked.iter().position(|&other| other == id);
        for window in shown() {
            let (area, snapshot) =
                (window.area.unwrap(), self.scene.snapshots().get(SnapshotKey::of(window.surface)));
            assert_eq!(
                snapshot.unwrap().appearance.locate(area.min.to_f64()),
                Some(PointF::zero())
            );
            assert!(
                window.parent.is_none_or(
                    |parent| place(parent).is_some() && place(parent) < place(window.id)
                ),
                "a dialog is under its parent"
            );
            assert_eq!(
                window.last_configure.unwrap().is_focused,
                shell.focused() == Some(window.id)
            );
            let bar = window.bar_height(window.mode, window.wants_decoration);
            assert_eq!(window.decoration.is_some(), bar > 0);
            let fills_a_screen = shell
                .screens
                .all()
                .iter()
                .any(|screen| shell.room(Some(screen), window.mode, bar) == area);
            assert!(
                window.mode == Mode::Floating || fills_a_screen || shell.screens.all().is_empty()
            );
        }
    }
}

proptest! {
    #![proptest_config(crate::testing::seeded(256))]

    #[test]
    fn the_scene_always_shows_what_the_shell_believes(steps in prop::collection::vec((step(), any::<usize>()), 0..40)) {
        let mut desk = Desk::new();
        for (step, choice) in steps {
            desk.take(step, choice);
            desk.assert_consistent();
        }
    }
}
