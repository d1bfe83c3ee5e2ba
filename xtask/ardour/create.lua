-- create.lua PROJECT: makes a project with one stereo track.
local project = create_session(arg[1], "take", 48000)
project:new_audio_track(2, 2, nil, 1, "Piano", ARDOUR.PresentationInfo.max_order, ARDOUR.TrackMode.Normal, true)
project:save_state("", false, false, false, false, false)
close_session()
