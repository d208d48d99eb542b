//! linux-dmabuf: formats, mistakes and feedback.

use std::fs::File;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, MetadataExt};

use smithay::backend::allocator::{Fourcc, Modifier};
use testkit::kms::Card::Vkms;
use testkit::wayland_client::WEnum;
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_buffer_params_v1::{
    Error as ParamsError, Flags,
};
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_dmabuf_feedback_v1::{
    Event, TrancheFlags, ZwpLinuxDmabufFeedbackV1,
};
use testkit::wayland_protocols::wp::linux_dmabuf::zv1::client::zwp_linux_dmabuf_v1::ZwpLinuxDmabufV1;
use testkit::{Client, Color, Engine, Image};

use crate::planes::{Scene, overlays};
use crate::{Holdings, MODE, scanned_out, start, wayflinger};

on_both_engines!(every_common_format_is_drawn, a_bad_dmabuf_fails_for_its_client_alone,);

const PARAMS: &str = "zwp_linux_buffer_params_v1";

fn every_common_format_is_drawn(engine: Engine) {
    let compositor = wayflinger(&[Vkms]).engine(engine).output(&format!("{MODE}:planes=0")).start();
    let scene = Scene::new(&compositor);
    let child = scene.window.subsurface(20, 20);
    let show_red = |format: Fourcc, bytes: &[u8], planes: &[(u32, u32)]| {
        let params = scene.client.dmabuf_params(scene.node.memory(bytes), planes);
        child.stage_any(&params.create_buffer((32, 32), format as u32).expect("a common format"));
        child.commit();
        scene.window.present();
        let red = Image::solid(32, 32, Color::RED);
        let [x, y, ..] = scene.place([20, 20, 0, 0]);
        scanned_out(&compositor).assert_shows(x, y, &red, 2);
    };
    for (format, pixel) in [
        (Fourcc::Xrgb8888, 0x00ff_0000_u32),
        (Fourcc::Abgr8888, 0xff00_00ff),
        (Fourcc::Xrgb2101010, 0x3ff0_0000),
        (Fourcc::Rgb565, 0xf800_f800),
    ] {
        show_red(format, &pixel.to_le_bytes().repeat(32 * 32), &[(0, 128)]);
    }
    let nv12 = [[81].repeat(32 * 32), [90, 240].repeat(16 * 16)].concat();
    show_red(Fourcc::Nv12, &nv12, &[(0, 32), (32 * 32, 32)]);
}

fn a_bad_dmabuf_fails_for_its_client_alone(engine: Engine) {
    let compositor = start(Vkms, engine);
    let bystander = Scene::new(&compositor);
    let (page, xrgb) = (bystander.node.memory(&[0; 4096]), Fourcc::Xrgb8888 as u32);
    let client = compositor.client();
    assert_eq!(client.dmabuf_params(&page, &[(0, 4)]).create_buffer((8, 8), xrgb), None);
    client.dmabuf_params(&page, &[(0, 32)]).create(8, 1000, xrgb, Flags::empty());
    client.expect_error(PARAMS, ParamsError::OutOfBounds);

    let client = compositor.client();
    let params = client.dmabuf_params(&page, &[]);
    let tiled = u64::from(Modifier::I915_x_tiled);
    params.add(page.as_fd(), 0, 0, 512, (tiled >> 32) as u32, tiled as u32);
    params.create(8, 8, xrgb, Flags::empty());
    client.expect_error(PARAMS, ParamsError::InvalidFormat);

    let _child = bystander.add(20, 20, &Image::solid(64, 48, Color::RED));
    bystander.window.present();
    assert_eq!(scanned_out(&compositor).count(Color::RED), 64 * 48);
}

#[test]
fn a_buffer_that_the_card_cannot_scan_out_is_drawn() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let plain_memory = scene.client.solid(64, 48, Color::RED).pool.file;
    let params = scene.client.dmabuf_params(&plain_memory, &[(0, 256)]);
    let child = scene.window.subsurface(20, 20);
    child.stage_any(&params.create_buffer((64, 48), Fourcc::Xrgb8888 as u32).unwrap());
    child.commit();
    scene.window.present();
    assert_eq!(compositor.list("layers")[1]["reason"], "refused");
    scanned_out(&compositor).assert_exactly(scene.place([20, 20, 64, 48]), Color::RED);
}

#[test]
fn a_plane_turns_an_upside_down_buffer_over() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let stored = Image::solid(64, 48, Color::RED).with([0, 0, 64, 8], Color::GREEN);
    let (client, memory) = (&scene.client, scene.node.buffer(&scene.client, &stored).memory);
    let (params, xrgb) = (client.dmabuf_params(memory, &[(0, 256)]), Fourcc::Xrgb8888 as u32);
    let child = scene.window.subsurface(20, 20);
    child.stage_any(&params.create_immed(64, 48, xrgb, Flags::YInvert, client.handle(), ()));
    child.commit();
    scene.window.present();
    assert_eq!(overlays(), [scene.place([20, 20, 64, 48])]);
    scanned_out(&compositor).assert_exactly(scene.place([20, 60, 64, 8]), Color::GREEN);
}

#[test]
fn a_clients_buffers_are_all_freed_when_it_goes() {
    let compositor = start(Vkms, Engine::Cpu);
    let visit = || {
        let scene = Scene::new(&compositor);
        for x in [10, 110, 210] {
            scene.add(x, 20, &Image::pattern(64, 48));
            scene.window.present();
        }
        assert_eq!(overlays().len(), 3);
    };
    let bystander = compositor.client().map_window("bystander", 10, 10, Color::RED);
    for _ in 0..3 {
        bystander.stage(&bystander.client.solid(10, 10, Color::RED));
        bystander.present();
    }
    let before = Holdings::of(&compositor, Vkms);
    (0..3).for_each(|_| visit());
    before.assert_no_more(&compositor, Vkms);
}

/// The formats of each tranche in the next feedback, and whether it is for scan-out.
fn tranches(client: &Client, feedback: &ZwpLinuxDmabufFeedbackV1) -> Vec<(bool, Vec<Fourcc>)> {
    let card = std::fs::metadata(Vkms.node()).expect("the card").rdev().to_ne_bytes();
    let (mut table, mut tranches, mut tranche) = (Vec::new(), Vec::new(), (false, Vec::new()));
    let mut read = |event: &Event| {
        match event {
            Event::FormatTable { fd, size } => {
                table.resize(*size as usize, 0);
                let read =
                    fd.try_clone().and_then(|it| File::from(it).read_exact_at(&mut table, 0));
                read.expect("a table that can be read");
            }
            Event::MainDevice { device } | Event::TrancheTargetDevice { device } => {
                assert_eq!(*device, card);
            }
            Event::TrancheFlags { flags } => {
                tranche.0 = *flags == WEnum::Value(TrancheFlags::Scanout)
            }
            Event::TrancheFormats { indices } => {
                tranche.1.extend(indices.as_chunks().0.iter().map(|&index| {
                    let entry = &table[usize::from(u16::from_ne_bytes(index)) * 16..];
                    let code = u32::from_ne_bytes(*entry.first_chunk().expect("a whole entry"));
                    Fourcc::try_from(code).expect("a known format")
                }));
            }
            Event::TrancheDone => tranches.push(std::mem::take(&mut tranche)),
            _ => return Some(true),
        }
        Some(false)
    };
    while !client.wait(feedback, &mut read) {}
    tranches
}

#[test]
fn a_surface_on_a_display_with_planes_is_told_what_they_take() {
    let compositor = start(Vkms, Engine::Cpu);
    let scene = Scene::new(&compositor);
    let (client, dmabuf) = (&scene.client, scene.client.global::<ZwpLinuxDmabufV1>());
    let general = tranches(client, &dmabuf.get_default_feedback(client.handle(), ()));
    assert!(matches!(&general[..], [(false, formats)] if formats.contains(&Fourcc::Nv12)));

    let child = scene.window.subsurface(20, 20);
    let feedback = dmabuf.get_surface_feedback(&child, client.handle(), ());
    assert_eq!(tranches(client, &feedback), general);
    // vkms has no plane for ten bits a colour.
    let params = client.dmabuf_params(scene.node.memory(&[0xff; 4096]), &[(0, 128)]);
    let deep = params.create_buffer((32, 32), Fourcc::Xrgb2101010 as u32).unwrap();
    let draw_three_frames = || {
        for _ in 0..3 {
            child.stage_any(&deep);
            child.commit();
            scene.window.present();
        }
    };
    draw_three_frames();
    let [(true, for_planes), fallback] = &tranches(client, &feedback)[..] else {
        panic!("there is no scan-out tranche");
    };
    assert!(for_planes.contains(&Fourcc::Xrgb8888) && !for_planes.contains(&Fourcc::Xrgb2101010));
    assert_eq!(*fallback, general[0]);
    assert!(client.take(&feedback).is_empty(), "the same feedback came twice");

    child.role.place_below(&scene.window);
    draw_three_frames();
    assert_eq!(tranches(client, &feedback), general);
}
