-- OSRM's car profile, changed for an ambulance: least time, bus and emergency ways open, no ferries.

api_version = 4

local car = require('car')

local OPEN = Set { 'yes', 'designated', 'permissive', 'official', 'only' }
-- A bus tag on these marks a stop or a guided track, not a road.
local NOT_FOR_DRIVING = Set { 'platform', 'bus_stop', 'footway', 'path', 'cycleway', 'bus_guideway' }

local function any_tag_in(object, keys, values)
  for _, key in ipairs(keys) do
    if values[object:get_value_by_key(key) or ''] then return true end
  end
  return false
end

local function is_open_to_ambulances(object)
  local highway = object:get_value_by_key('highway') or ''
  return any_tag_in(object, { 'emergency' }, OPEN)
    or object:get_value_by_key('service') == 'emergency_access'
    or highway == 'busway'
    or (any_tag_in(object, { 'psv', 'bus' }, OPEN) and not NOT_FOR_DRIVING[highway])
end

local function has_contraflow_bus_lane(way)
  return any_tag_in(way, { 'oneway:emergency', 'oneway:psv', 'oneway:bus' }, Set { 'no' })
    or any_tag_in(way, { 'busway', 'busway:left', 'busway:right' }, Set { 'opposite_lane' })
end

-- The car profile obeys the first access tag that it finds, so listing `bus` there would let `bus=no` close a road.
-- It is shown the way as an ambulance reads it instead, through two tags of our own.
local function as_ambulance_reads(way)
  local derived = {
    ['ambulance'] = is_open_to_ambulances(way) and 'yes' or nil,
    ['oneway:ambulance'] = has_contraflow_bus_lane(way) and 'no' or nil,
  }
  local view = { get_value_by_key = function(_, key) return derived[key] or way:get_value_by_key(key) end }
  return setmetatable(view, {
    __index = function(_, method) return function(_, ...) return way[method](way, ...) end end,
  })
end

local function setup_ambulance()
  local profile = car.setup()
  profile.properties.weight_name = 'duration'
  profile.vehicle_max_speed = 120  -- maps.py relies on this cap to skip units that cannot be among the fastest
  profile.bridge_speeds = {}  -- a movable bridge's `duration` tag would escape the cap
  profile.route_speeds = {}
  profile.excludable = Sequence { Set { 'ferry' } }  -- so that one query suits this profile and the car's
  profile.avoid.hov_lanes = nil
  profile.service_tag_forbidden = Set {}
  profile.speeds.highway.busway = 40
  table.insert(profile.access_tags_hierarchy, 1, 'ambulance')
  table.insert(profile.restrictions, 1, 'ambulance')
  table.insert(profile.restrictions, 2, 'emergency')  -- lets `except=emergency` lift a turn restriction
  for _, value in ipairs { 'emergency', 'emergency_vehicle', 'psv', 'bus' } do
    profile.access_tag_blacklist[value] = nil
    profile.access_tag_whitelist[value] = true
  end
  return profile
end

local function process_ambulance_way(profile, way, result, relations)
  local route = way:get_value_by_key('route')
  if way:get_value_by_key('highway') and route ~= 'ferry' and route ~= 'shuttle_train' then
    car.process_way(profile, as_ambulance_reads(way), result, relations)
  end
end

local function process_ambulance_node(profile, node, result, relations)
  if not (node:get_value_by_key('barrier') and is_open_to_ambulances(node)) then
    car.process_node(profile, node, result, relations)
  end
end

return {
  setup = setup_ambulance,
  process_way = process_ambulance_way,
  process_node = process_ambulance_node,
  process_turn = car.process_turn,
}
