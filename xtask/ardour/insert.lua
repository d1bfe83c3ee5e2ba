-- insert.lua PROJECT: puts the audio on its track, and follows the Ardour steps of docs/routing.md.
local project = load_session(arg[1], "take")
local piano = project:route_by_name("Piano"):to_track()
local audio = ARDOUR.RegionFactory.clone_region(ARDOUR.RegionFactory.region_by_id(PBD.ID("9003")), true, false)
piano:playlist():add_region(audio, Temporal.timepos_t(0), 1, false, 0, 0, false)

piano:set_strict_io(false)
local plugin = ARDOUR.LuaAPI.new_plugin(project, "Rollcall", ARDOUR.PluginType.VST3, "")
assert(not plugin:isnil(), "Ardour did not find Rollcall")
piano:add_processor_by_index(plugin, 0, nil, true)
sleep(0.5)

local one_port = ARDOUR.ChanCount(ARDOUR.DataType("midi"), 1)
local notes = project:new_midi_track(one_port, one_port, false, ARDOUR.PluginInfo(), nil, nil, 1, "Notes",
  ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, false):front()
sleep(0.5)
piano:output():midi(0):connect(notes:input():midi(0):name())
sleep(0.5)
project:save_state("", false, false, false, false, false)
close_session()
