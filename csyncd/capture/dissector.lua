-- Wireshark dissector for the payloads of a csyncd run.
-- csyncd fills in the two values below from the run's own message classes.

local PAN_ID = $pan_id

-- A payload is one byte for the kind, then the fields with their lowest bit first.
-- A counted field is eight bits of count, then that many items.
local MESSAGES = {
$messages
}

local KIND_BITS, COUNT_BITS = 8, 8

local csyncd = Proto("csyncd", "csyncd time synchronisation")
local source_address = Field.new("wpan.src64")

local kind_names = {}
for kind, message in pairs(MESSAGES) do
    kind_names[kind] = message.name
end
local kind_field = ProtoField.uint8("csyncd.kind", "kind", base.DEC, kind_names)
local sender_field = ProtoField.uint16("csyncd.sender", "sender")

local all_fields = { kind_field, sender_field }
for _, message in pairs(MESSAGES) do
    for _, field in ipairs(message.fields) do
        local filter = "csyncd." .. message.name .. "." .. field.name
        field.proto_field = ProtoField[field.type](filter, field.name)
        table.insert(all_fields, field.proto_field)
    end
end
csyncd.fields = all_fields

local malformed = ProtoExpert.new(
    "csyncd.malformed", "Not a message of this run's protocol",
    expert.group.MALFORMED, expert.severity.ERROR
)
csyncd.experts = { malformed }

-- Lua's numbers hold 53 bits and a time needs more, so this works in Wireshark's UInt64.
local function read_bits(bytes, at, width)
    local value = UInt64(0)
    for index = math.floor(at / 8), math.floor((at + width - 1) / 8) do
        local byte, shift = UInt64(bytes:get_index(index)), index * 8 - at
        value = value:bor(shift < 0 and byte:rshift(-shift) or byte:lshift(shift))
    end
    return value:band(UInt64.max():rshift(64 - width))
end

local function read_hex(bytes, at, width, highest_first)
    local digits = {}
    for bit = 0, width - 1, 8 do
        local byte = read_bits(bytes, at + bit, math.min(8, width - bit)):tonumber()
        table.insert(digits, highest_first and 1 or #digits + 1, string.format("%02x", byte))
    end
    return table.concat(digits)
end

local function read_item(bytes, at, field)
    if field.type == "string" then
        return "0x" .. read_hex(bytes, at, field.width, true)
    end
    local raw = read_bits(bytes, at, field.width)
    if field.type == "bool" then
        return raw:tonumber() == 1
    elseif field.type == "int64" then
        return Int64(raw - UInt64(1):lshift(field.width - 1)) * (field.step or 1)
    end
    return raw * (field.step or 1)
end

local function span(payload, at, width)
    local first = math.floor(at / 8)
    return payload(first, math.ceil((at + width) / 8) - first)
end

-- Returns the bit after the field and a word for the summary, or nothing if the payload is short.
local function add_field(tree, payload, bytes, at, field)
    local count, available = 1, 8 * bytes:len()
    if field.counted then
        if at + COUNT_BITS > available then return end
        count = read_bits(bytes, at, COUNT_BITS):tonumber()
        at = at + COUNT_BITS
    end
    local width = count * field.width
    if at + width > available then return end

    local texts = {}
    if field.type ~= "bytes" then
        for item_at = at, at + width - 1, field.width do
            local value = read_item(bytes, item_at, field)
            local item = tree:add(field.proto_field, span(payload, item_at, field.width), value)
            local label = field.labels and field.labels[tostring(value)]
            if label then item:append_text(" (" .. label .. ")") end
            table.insert(texts, label or tostring(value))
        end
    elseif count > 0 then
        texts[1] = read_hex(bytes, at, width)
        local whole_bytes = payload(math.floor(at / 8), count)
        tree:add(field.proto_field, whole_bytes, ByteArray.new(texts[1]):raw())
    end
    return at + width, field.name .. "=" .. table.concat(texts, ",")
end

-- Returns the summary, or nothing if the payload is not exactly one message.
local function add_message(tree, payload)
    local bytes = payload():bytes()
    local message = MESSAGES[bytes:get_index(0)]
    tree:add(kind_field, payload(0, 1))
    if not message then return end
    local at, words = KIND_BITS, { message.name }
    for index, field in ipairs(message.fields) do
        at, words[index + 1] = add_field(tree, payload, bytes, at, field)
        if not at then return end
    end
    if math.ceil(at / 8) == bytes:len() then
        return table.concat(words, " ")
    end
end

function csyncd.dissector(payload, pinfo, root)
    if payload:len() == 0 then return 0 end
    local tree = root:add(csyncd, payload())
    local source = source_address()
    if source then
        local sender = source.range:range(0, 2):le_uint()
        tree:add(sender_field, sender):set_generated()
        pinfo.cols.src = tostring(sender)
    end
    local summary = add_message(tree, payload)
    if not summary then tree:add_proto_expert_info(malformed) end
    pinfo.cols.protocol = "csyncd"
    pinfo.cols.info = summary or "malformed"
    return payload:len()
end

DissectorTable.get("wpan.panid"):add(PAN_ID, csyncd)
