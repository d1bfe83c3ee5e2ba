//! Calls to the VST3 that the hosts in `tests/hosts` cannot be made to make.

use std::sync::atomic::{AtomicU32, Ordering::SeqCst};
use std::time::Duration;

use nice_plug::wrapper::vst3::Wrapper;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::{kResultOk, tresult};
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

use super::Vst3Effect;
use super::vst3_taps::tapped_wrapper;

const BLOCK: usize = 64;

type Instance = ComWrapper<Wrapper<Vst3Effect>>;

fn set_active(instance: &Instance, is_active: bool) {
    // SAFETY: the rest of the setup may be zero.
    unsafe {
        let mut setup = ProcessSetup { maxSamplesPerBlock: BLOCK as i32, sampleRate: 48_000.0, ..std::mem::zeroed() };
        if is_active {
            assert_eq!(instance.as_com_ref::<IAudioProcessor>().unwrap().setupProcessing(&mut setup), kResultOk);
        }
        assert_eq!(instance.as_com_ref::<IComponent>().unwrap().setActive(is_active.into()), kResultOk);
    }
}

fn bus(pointers: &mut [*mut f32]) -> AudioBusBuffers {
    let buffers = AudioBusBuffers__type0 { channelBuffers32: pointers.as_mut_ptr() };
    AudioBusBuffers { numChannels: pointers.len() as i32, silenceFlags: 0, __field0: buffers }
}

#[test]
fn the_audio_passes_when_a_host_gives_more_channels_than_it_agreed_on() {
    use SpeakerArr::{kMono, kStereo};
    for (mut agreed, inputs, outputs) in [(kMono, 2, 2), (kMono, 2, 1), (kMono, 1, 2), (kStereo, 6, 6), (kStereo, 6, 2)]
    {
        let instance = tapped_wrapper::<Vst3Effect>();
        let processor = instance.as_com_ref::<IAudioProcessor>().unwrap();
        let mut input = vec![[0.25; BLOCK]; inputs];
        let mut output = vec![[0.0; BLOCK]; outputs];
        let mut input_pointers: Vec<_> = input.iter_mut().map(|channel| channel.as_mut_ptr()).collect();
        let mut output_pointers: Vec<_> = output.iter_mut().map(|channel| channel.as_mut_ptr()).collect();
        // SAFETY: what the block points to outlives the calls, and the rest of it may be zero.
        unsafe {
            let mut data = ProcessData {
                numSamples: BLOCK as i32,
                numInputs: 1,
                numOutputs: 1,
                inputs: &mut bus(&mut input_pointers),
                outputs: &mut bus(&mut output_pointers),
                ..std::mem::zeroed()
            };
            assert_eq!(processor.setBusArrangements(&raw mut agreed, 1, &raw mut agreed, 1), kResultOk);
            set_active(&instance, true);
            (0..200).for_each(|_| assert_eq!(processor.process(&mut data), kResultOk));
            set_active(&instance, false);
        }
        let (used, unused) = output.split_at(agreed.count_ones() as usize);
        assert!(used.iter().all(|channel| *channel == [0.25; BLOCK]), "{inputs} in, {outputs} out");
        assert!(unused.iter().all(|channel| *channel == [0.0; BLOCK]), "{inputs} in, {outputs} out");
    }
}

/// Takes its time over each change of latency, and counts them.
#[derive(Default)]
struct SlowHost(AtomicU32);

impl Class for SlowHost {
    type Interfaces = (IComponentHandler,);
}

impl IComponentHandlerTrait for SlowHost {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        kResultOk
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        kResultOk
    }

    unsafe fn restartComponent(&self, _: i32) -> tresult {
        std::thread::sleep(Duration::from_millis(200));
        self.0.fetch_add(1, SeqCst);
        kResultOk
    }
}

#[test]
fn an_instance_leaves_no_task_behind() {
    let host = ComWrapper::new(SlowHost::default());
    let handler = host.as_com_ref::<IComponentHandler>().unwrap();
    // They are made on another thread, so that what is asked of the host from this one must queue.
    let instances = std::thread::spawn(|| [(); 2].map(|()| tapped_wrapper::<Vst3Effect>())).join().unwrap();
    for instance in &instances {
        // SAFETY: the instance keeps a reference of its own to the handler.
        unsafe { instance.as_com_ref::<IEditController>().unwrap().setComponentHandler(handler.as_ptr()) };
        set_active(instance, true);
    }
    for instance in instances.into_iter().rev() {
        set_active(&instance, false);
        assert_eq!(host.0.load(SeqCst), 2);
    }
}
