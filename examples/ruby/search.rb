# frozen_string_literal: true

# Prints the ID and the text of each record that contains a pattern. From the repository's root:
#
#   apt-get install ruby-grpc ruby-grpc-tools
#   mkdir stubs
#   grpc_tools_ruby_protoc -I proto --ruby_out=stubs --grpc_out=stubs proto/jxbw/v1/*.proto
#   ruby -I stubs examples/ruby/search.rb 127.0.0.1:7700 molecules '{"symbol":"N","charge":1}'

require 'jxbw/v1/index_service_services_pb'

abort 'usage: search.rb HOST:PORT INDEX PATTERN' unless ARGV.length == 3
address, index, pattern = ARGV.map { |word| word.dup.force_encoding('UTF-8') }

stub = Jxbw::V1::IndexService::Stub.new(address, :this_channel_is_insecure)
request = Jxbw::V1::StreamSearchRequest.new(index: index, pattern: { json: pattern })
metadata = ENV['JXBW_TOKEN'] ? { 'authorization' => "Bearer #{ENV['JXBW_TOKEN']}" } : {}

begin
  # A large record comes in pieces.
  text = +''
  stub.stream_search(request, metadata: metadata).each do |reply|
    reply.hits.records.each do |piece|
      text << piece.json
      next if piece.continued

      puts "#{piece.id}\t#{text}"
      text.clear
    end
  end
rescue GRPC::BadStatus => e
  abort "#{address}: #{e.details}"
end
