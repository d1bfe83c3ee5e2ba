-- mono.lua PROJECT: runs Rollcall on the kind of track that Ardour makes by default, and saves nothing.
local project = load_session(arg[1], "take")
local track = project:new_audio_track(1, 2, nil, 1, "Mono", ARDOUR.PresentationInfo.max_order,
  ARDOUR.TrackMode.Normal, true):front()
track:set_strict_io(true)
track:add_processor_by_index(ARDOUR.LuaAPI.new_plugin(project, "Rollcall", ARDOUR.PluginType.VST3, ""), 0, nil, true)
sleep(1)
assert(track:nth_plugin(0):active(), "Rollcall is not running")
close_session()
