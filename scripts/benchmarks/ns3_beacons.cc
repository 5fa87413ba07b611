// The benchmark's work in ns-3's lr-wpan: every node of a grid broadcasts 30 bytes once a second.
// Usage: ns3_beacons NODES SECONDS. Prints one line of JSON. Written for ns-3 3.37.

#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/mobility-module.h>
#include <ns3/network-module.h>
#include <ns3/propagation-module.h>
#include <ns3/spectrum-module.h>

#include <chrono>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <string>

using namespace ns3;

constexpr double SPACING_M = 10;
constexpr double RANGE_M = 15;
constexpr uint32_t PAYLOAD_BYTES = 30;

static long received = 0;

static void OnFrame(McpsDataIndicationParams, Ptr<Packet>) { ++received; }

static void Broadcast(Ptr<LrWpanMac> mac, Ptr<UniformRandomVariable> moment, int second) {
    if (second > 0) {
        McpsDataRequestParams request;
        request.m_srcAddrMode = SHORT_ADDR;
        request.m_dstAddrMode = SHORT_ADDR;
        request.m_dstAddr = Mac16Address("ff:ff");
        request.m_txOptions = TX_OPTION_NONE;
        mac->McpsDataRequest(request, Create<Packet>(PAYLOAD_BYTES));
    }
    Time next = Seconds(second + moment->GetValue());
    Simulator::Schedule(next - Simulator::Now(), &Broadcast, mac, moment, second + 1);
}

int main(int, char** argv) {
    const int nodes = std::stoi(argv[1]);
    const int side = std::ceil(std::sqrt(nodes));

    auto loss = CreateObject<RangePropagationLossModel>();
    loss->SetAttribute("MaxRange", DoubleValue(RANGE_M));
    auto channel = CreateObject<SingleModelSpectrumChannel>();
    // Without this, every frame becomes an event at every node, however far away.
    channel->SetAttribute("MaxLossDb", DoubleValue(150));
    channel->AddPropagationLossModel(loss);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());

    auto moment = CreateObject<UniformRandomVariable>();
    for (int index = 0; index < nodes; ++index) {
        auto device = CreateObject<LrWpanNetDevice>();
        device->SetAddress(Mac16Address::Allocate());
        device->SetChannel(channel);
        CreateObject<Node>()->AddDevice(device);
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition(Vector(index % side * SPACING_M, index / side * SPACING_M, 0));
        device->GetPhy()->SetMobility(place);
        device->GetMac()->SetMcpsDataIndicationCallback(MakeCallback(&OnFrame));
        Broadcast(device->GetMac(), moment, 0);
    }

    Simulator::Stop(Seconds(std::stod(argv[2])));
    const auto wall = std::chrono::steady_clock::now();
    const auto cpu = std::clock();
    Simulator::Run();
    const std::chrono::duration<double> wall_s = std::chrono::steady_clock::now() - wall;
    std::printf("{\"received\": %ld, \"wall_s\": %f, \"cpu_s\": %f}\n", received, wall_s.count(),
                double(std::clock() - cpu) / CLOCKS_PER_SEC);
    Simulator::Destroy();
}
