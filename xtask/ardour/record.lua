-- record.lua PROJECT SAMPLES: records the notes for that long.
local project = load_session(arg[1], "take")
local samples = tonumber(arg[2])
local notes = project:route_by_name("Notes")
sleep(0.5)
notes:rec_enable_control():set_value(1, PBD.GroupControlDisposition.NoGroup)
sleep(0.5)

project:maybe_enable_record(false)
project:request_roll(ARDOUR.TransportRequestSource.TRS_UI)
while project:transport_sample() < samples do sleep(0.1) end
project:request_stop(false, false, ARDOUR.TransportRequestSource.TRS_UI)
sleep(1.5)
project:save_state("", false, false, false, false, false)
close_session()
